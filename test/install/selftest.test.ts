import { existsSync } from "node:fs";
import { join } from "node:path";
import { Firestore } from "@google-cloud/firestore";
import { expect, it, onTestFinished } from "vitest";
import { textSandbox } from "../gen-text/service.ts";
import { API_KEY, failing } from "../support/gemini/fake.ts";
import { installerBox, withEmulator } from "./support/installer.ts";

const COUNT = "POST models/{model}:countTokens";

async function withGemini(box) {
  const { fake, box: gemini } = await textSandbox(["PONG"]);
  fake.on(COUNT, { totalTokens: 9 });
  fake.on("POST models/{model}:batchEmbedContents", { embeddings: [{ values: [0.5] }] });
  Object.assign(box.env, {
    GEMINI_API_KEY: API_KEY,
    GOOGLE_GEMINI_BASE_URL: gemini.env.GOOGLE_GEMINI_BASE_URL,
  });
  return fake;
}

const withStatus = ({ records }, wanted) =>
  records.flatMap(({ check, status }) => (status === wanted ? check : []));

it("tries the installed executables, and leaves nothing in the database or the undo history", async () => {
  const box = await installerBox();
  await box.install(["fs-data", "fs-admin", "gen-text"]);
  await withEmulator(box);
  await withGemini(box);
  const db = new Firestore({ projectId: "demo-quiver", host: box.env.FIRESTORE_EMULATOR_HOST, ssl: false });
  onTestFinished(() => db.terminate());
  await db.doc("users/ada").set({ n: 1 });

  const report = await box.quiver(["selftest", "--yes"]);
  expect([report.code, report.records.at(-1)], report.stdout).toEqual([
    0,
    { passed: 12, failed: 0, skipped: 1 },
  ]);
  expect(withStatus(report, "skipped")).toEqual(["firestore: Admin API"]);
  expect(Object.values(report.records[0])).not.toContain("source");
  expect((await db.listCollections()).map(({ id }) => id)).toEqual(["users"]);
  expect(existsSync(join(box.stateDir, "undo.db"))).toBe(false);
});

it("pays for nothing without --yes, and runs a skill that is not installed from source", async () => {
  const box = await installerBox();
  const fake = await withGemini(box);
  const report = await box.quiver(["selftest"]);
  expect([report.code, withStatus(report, "passed")]).toEqual([0, ["gemini: count tokens"]]);
  expect(fake.requests.map(({ path }) => path.split(":")[1])).toEqual(["countTokens"]);
});

it("saves the report of a failure, without the key, the project, an address or the home folder", async () => {
  const box = await installerBox();
  const names = [API_KEY, "ada@example.com", "my-app", "123456789012", box.home];
  const message = `${names[0]} of ${names[1]} is blocked in projects/${names[2]} (${names[3]}), see ${names[4]}`;
  (await withGemini(box)).on(COUNT, failing(403, "PERMISSION_DENIED", message));
  const { code, error } = await box.quiver(["selftest", "--out", "report.jsonl"]);
  expect([code, error.code]).toEqual([8, "CHECKS_FAILED"]);
  expect(box.read("report.jsonl")).toContain("is blocked");
  expect(names.filter((name) => box.read("report.jsonl").includes(name))).toEqual([]);
});

it("does not pass where nothing is set up, and obeys read-only mode", async () => {
  const box = await installerBox();
  expect((await box.quiver(["selftest"])).code).toBe(2);
  expect((await box.quiver(["selftest"], { env: { QUIVER_READ_ONLY: "1" } })).code).toBe(9);
});
