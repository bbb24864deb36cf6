import { readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { batchSandbox, prompts } from "../gen-batch/fake-batches.ts";
import { MODEL, studio } from "../gen-image/setup.ts";
import { researchSandbox } from "../gen-research/fake-research.ts";
import { textSandbox } from "../gen-text/service.ts";
import { canMount, DAMAGE, followHint, inShell, onSmallDisk, runSql, setAsideFrom } from "../support/disk.ts";
import { sandbox } from "../support/sandbox.ts";

const DRAW = ["generate", "an otter"];
const FROM = ["generate", "--from", "p.jsonl", "--out", "art"];

describe("a damaged ledger", () => {
  it.each([
    ...Object.entries(DAMAGE),
    ["a row that does not parse", (path) => runSql(path, "UPDATE limits SET value = 'x'")],
  ])("(%s) lifts no cap until gen-quota reset sets it aside, and says so", async (_, damage) => {
    const { fake, box, quota } = await studio();
    await quota("set", "--model", MODEL, "--daily-tokens", "0");
    const ledger = join(box.stateDir, "gemini.db");
    damage(ledger);
    const bytes = readFileSync(ledger);
    const { error } = await box.run(DRAW);
    expect(error).toMatchObject({ damaged: ledger, hint: expect.stringContaining("gen-quota reset") });
    expect(fake.requests).toEqual([]);
    const { record, notices } = await quota("reset");
    expect(notices).toEqual([expect.stringContaining("No limit or cap holds")]);
    expect(readFileSync(record.setAside).equals(bytes)).toBe(true);
    await box.ok(DRAW);
  });

  it("gives up the limits that can still be read", async () => {
    const { box, quota } = await studio();
    await quota("set", "--model", MODEL, "--daily-tokens", "5");
    runSql(
      join(box.stateDir, "gemini.db"),
      "DROP TABLE health; CREATE TABLE health (width REAL); INSERT INTO health VALUES ('x')",
    );
    expect((await quota("reset")).record.removed).toMatchObject([{ name: "dailyTokens", value: 5 }]);
  });
});

describe("a damaged job journal", () => {
  it.each([
    ...Object.entries(DAMAGE).filter(([name]) => name !== "a bad log"),
    ["a row that does not parse", (path) => runSql(path, "UPDATE jobs SET created = 'x'")],
  ])("(%s) is set aside, and no job is paid for twice without --again", async (_, damage) => {
    const { box, jobs, start } = await researchSandbox();
    await start();
    const journal = join(box.stateDir, "jobs.db");
    damage(journal);
    await box.ok(["status", "v1_job1"]);
    expect(await start()).toMatchObject({ code: 9, error: { code: "JOB_RECORD_LOST" } });
    expect([jobs.length, setAsideFrom(journal).length]).toEqual([1, 1]);
    expect((await start("--again")).record.id).toBe("v1_job2");
    expect((await start()).record).toMatchObject({ id: "v1_job2", reused: true });
  });

  it("keeps the jobs that it can, and only warns once any lost job has ended", async () => {
    const { box, submit } = await batchSandbox();
    await submit(prompts(1));
    DAMAGE["a bad log"](join(box.stateDir, "jobs.db"));
    expect((await submit(prompts(1))).record).toMatchObject({ id: "job1", reused: true });
    expect((await submit(prompts(2))).code).toBe(9);
    const kept = readdirSync(box.stateDir).find((name) => /damaged-\d+$/.test(name));
    renameSync(join(box.stateDir, kept), join(box.stateDir, "jobs.db.damaged-1000"));
    expect(await submit(prompts(2))).toMatchObject({
      code: 0,
      notices: [expect.stringContaining("damaged-1000")],
    });
  });
});

it("does not send anyone to another folder from state of a later release", async () => {
  const { box, start } = await researchSandbox();
  await start();
  runSql(join(box.stateDir, "jobs.db"), "PRAGMA user_version = 99");
  const { error } = await start();
  expect([error.code, /QUIVER_STATE_DIR|another/.test(error.hint)]).toEqual(["STATE_TOO_NEW", false]);
});

it.each([
  ["cut short", (text) => text.slice(0, text.indexOf("\n") + 1)],
  ["garbage", () => "no rows\n"],
])("names a batch's kept rows that are %s, and the hint gets the results", async (_, damage) => {
  const { box, submit, finish } = await batchSandbox();
  await submit(prompts(3));
  finish();
  const folder = join(box.stateDir, "batch-rows-1");
  const path = join(folder, readdirSync(folder)[0]);
  writeFileSync(path, damage(readFileSync(path, "utf8")));
  const { error } = await box.run(["results", "job1"]);
  expect(error.damaged).toBe(path);
  await followHint(box, error);
  expect((await box.ok(["results", "job1"])).records).toHaveLength(3);
});

it("sets a damaged list of uploads aside, and uploads", async () => {
  const { box } = await textSandbox();
  box.write("a.txt", "some text");
  await box.ok(["files", "upload", "a.txt"]);
  const list = join(box.stateDir, "uploads.db");
  DAMAGE["bad pages"](list);
  expect((await box.ok(["files", "upload", "a.txt"])).notices).toEqual([expect.stringContaining(list)]);
  expect([(await box.ok(["files", "upload", "a.txt"])).record.reused, setAsideFrom(list).length]).toEqual([
    true,
    1,
  ]);
});

describe("a paid image", () => {
  it("is named with exit 8 where the output cannot be written", async () => {
    const { box } = await studio();
    const { code, error } = await inShell(box, 'exec "$@" >/dev/full', "gen-image", DRAW);
    expect([code, box.exists(error.output[0].path)]).toEqual([8, true]);
  });

  it.skipIf(!canMount)("is printed with exit 8 where its session cannot be saved", async () => {
    const { box } = await studio();
    const args = [...DRAW, "--session", "s"];
    box.write("../home/.local/state/quiver/sessions/image/other.json", "{}");
    const { code, record } = await onSmallDisk(
      box,
      join(box.stateDir, "sessions/image"),
      -4,
      "gen-image",
      args,
    );
    expect([code, box.exists(record.path)]).toEqual([8, true]);
  });

  it.skipIf(!canMount)(
    "that a full folder turned away is not paid for again by following the hint",
    async () => {
      const { fake, box } = await studio();
      box.write("p.jsonl", '{"prompt":"a","key":"a"}\n');
      box.write("art/other", "x");
      const { code, error } = await onSmallDisk(box, join(box.cwd, "art"), -4, "gen-image", FROM);
      expect(code).toBe(8);
      await followHint(box, error);
      expect([(await box.ok(FROM)).record.skipped, fake.requests.length]).toEqual([true, 1]);
    },
  );

  it("whose file is empty is not counted as done", async () => {
    const { fake, box } = await studio();
    box.write("p.jsonl", '{"prompt":"a","key":"a"}\n');
    box.write("art/a.png", "");
    const { error } = await box.run(FROM);
    expect([error.code, fake.requests]).toEqual(["IMAGE_DAMAGED", []]);
    await followHint(box, error);
    expect((await box.ok(FROM)).record.mimeType).toBe("image/png");
  });
});

it("sets a damaged session aside by its hint", async () => {
  const { box } = await studio();
  const path = box.write("../home/.local/state/quiver/sessions/image/s.json", '{"version":1,"da');
  await followHint(box, (await box.run([...DRAW, "--session", "s"])).error);
  await box.ok([...DRAW, "--session", "s"]);
  expect(setAsideFrom(path).map(String)).toEqual(['{"version":1,"da']);
});

it.each(Object.entries(DAMAGE))("names a damaged run (%s), and lists the others", async (_, damage) => {
  const box = await sandbox("sub-agent");
  for (const name of ["a", "b"]) await box.ok(["start", name, "--goal", "Ship it"]);
  const path = join(box.cwd, ".quiver/runs/a/run.db");
  damage(path);
  for (const args of [
    ["show", "a"],
    ["start", "a", "--goal", "Anew"],
  ]) {
    expect((await box.run(args)).error).toMatchObject({
      damaged: path,
      hint: expect.stringContaining("PLAN.md"),
    });
  }
  const { records, notices } = await box.ok(["status"]);
  expect([records.length, notices]).toEqual([1, [expect.stringContaining(path)]]);
});
