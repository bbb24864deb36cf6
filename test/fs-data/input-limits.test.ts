import { readdirSync } from "node:fs";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { expect, it } from "vitest";
import { OVERSIZED_INPUTS } from "../../scripts/bench/oversized-inputs.ts";
import { serve } from "../support/loopback.ts";
import { sandbox } from "../support/sandbox.ts";
import { database } from "./support/firestore.ts";
import { answer, relay } from "./support/relay.ts";

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => name);

it.each(OVERSIZED_INPUTS)("refuses $name, sends nothing and leaves no file", async (input) => {
  const [executable, ...args] = input.command;
  const server = await serve((_, response) => response.writeHead(500).end());
  const box = await sandbox(executable, {
    FIRESTORE_EMULATOR_HOST: server.host,
    GOOGLE_CLOUD_PROJECT: "demo-limits",
    GOOGLE_GEMINI_BASE_URL: `http://${server.host}`,
    GEMINI_API_KEY: "test-key",
  });
  const { child, done } = box.start(args, { env: { TMPDIR: box.cwd } });
  // The pipe breaks once the input is refused.
  pipeline(Readable.from(input.pieces()), child.stdin).catch(() => {});
  const { code, error, stderr } = await done;
  expect([code, error.message]).toEqual([2, expect.stringContaining(input.refusal)]);
  expect(stderr.length).toBeLessThan(5000);
  expect(server.requests).toEqual([]);
  // Gemini's ledger and journal are opened before the input is.
  const left = [box.cwd, box.home].flatMap(filesIn).filter((name) => !/^(gemini|jobs)[.-]/.test(name));
  expect(left).toEqual([]);
});

it("takes a document with as many values as 1 MiB can hold", async () => {
  const box = await database();
  box.write("f.jsonl", `{"a":[${"null,".repeat(1_040_000)}true]}\n`);
  const { stdout } = await box.ok(["import", "f.jsonl", "--into", "c", "--dry-run"]);
  expect(stdout.split('"nullValue"').length - 1).toBe(1_040_000);
});

it("takes one line that is keyed by more ids than an object may have keys", async () => {
  const box = await database();
  box.write("f", `{${Array.from({ length: 250_001 }, (_, n) => `"k${n}":{}`)},"last":{"a":{"$oops":1}}}`);
  const { error } = await box.run(["import", "-", "--into", "c"], { stdin: box.read("f") });
  expect(error.message).toContain('field a: unknown tag "$oops"');
});

it("takes a sheet that is padded with a spreadsheet's every empty row", async () => {
  const box = await database();
  box.write("f.csv", `id,n\r\na,1\r\n${",\r\n".repeat(1_048_573)}b,2\r\n`);
  await box.ok(["import", "f.csv", "--into", "c", "--id-field", "id"]);
  expect(await box.contents("c")).toEqual({ a: { id: "a", n: "1" }, b: { id: "b", n: "2" } });
});

it.each([
  ["in a temporary file", "."],
  ["in memory, where no file can be made", "missing"],
])("prints a large table whole, with its rows kept %s", async (_, folder) => {
  const text = (n) => `é${n}`.padEnd(500_000, "x");
  const ids = [..."abcdefghijklmnopqrst"];
  const box = await database();
  for (const id of ids) await box.seed({ [`c/${id}`]: { text: text(id), ...(id === "t" && { z: 1 }) } });
  const env = { TMPDIR: `${box.cwd}/${folder}` };
  await box.ok(["export", "c", "--out", "x.csv"], { env });
  const expected = ["path,text,z", ...ids.map((id) => `c/${id},${text(id)},${id === "t" ? 1 : ""}`), ""];
  expect(box.read("x.csv") === expected.join("\n")).toBe(true);
  const { stdout } = await box.ok(["list", "c", "--all", "--format", "csv"], { env });
  expect(stdout.replace(/,updateTime|,20\d\d-[^,]+Z/g, "") === expected.join("\n")).toBe(true);
  expect(readdirSync(box.cwd)).toEqual(["x.csv"]);
});

it.each(["x.jsonl", "x.csv"])(
  "exports an Enterprise document of 16 MB to %s, and reads it back",
  async (out) => {
    const box = await database(undefined, { "c/d": { text: "small" } });
    const text = 'a "line"\n'.repeat(1_770_000);
    // No emulator stores such a document, so it is put into the reply.
    await relay(box, {
      async runQuery({ response, forward }) {
        const reply = await forward();
        answer(response, { ...reply, text: reply.text.replace('"small"', JSON.stringify(text)) });
      },
    });
    expect((await box.ok(["export", "c", "--out", out])).notices).toEqual([]);
    const { record } = await box.ok(["import", out, "--dry-run"]);
    expect(record.body.writes[0].update.fields.text.stringValue === text).toBe(true);
  },
);
