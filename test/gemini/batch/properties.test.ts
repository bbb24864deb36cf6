import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as fc from "fast-check";
import { afterAll, expect, it } from "vitest";
import { Template } from "../../../src/gemini/batch/fields.ts";
import { fileStem } from "../../../src/gemini/batch/row-result.ts";
import { stageRows } from "../../../src/gemini/batch/staging.ts";
import { jsonl, parseJsonl, promptOf } from "../../gen-batch/fake-batches.ts";
import { testRuntime } from "../../support/gemini/runtime.ts";

const folder = mkdtempSync(join(tmpdir(), "quiver-test-"));
afterAll(() => rmSync(folder, { recursive: true }));

const text = fc.string({
  unit: fc.oneof(fc.constantFrom(...'",;\t\n{}[]\\$&'), fc.string({ unit: "grapheme", maxLength: 1 })),
});

async function staged(runtime, name, content, limits = { rows: 100, bytes: 1e6 }) {
  writeFileSync(join(folder, name), content);
  let lines = "";
  const write = (piece) => {
    lines += piece;
  };
  await stageRows(runtime, join(folder, name), { rowSettings: { generationConfig: {} }, limits, write });
  return parseJsonl(lines).map((row) => ({ key: row.key, prompt: promptOf(row) }));
}

it("reads the same prompts from JSON Lines, a JSON array and CSV", async () => {
  const runtime = testRuntime();
  const prompts = fc.array(text.map((prompt) => prompt.trim()).filter(Boolean), {
    minLength: 1,
    maxLength: 6,
  });
  await fc.assert(
    fc.asyncProperty(prompts, async (list) => {
      const rows = list.map((prompt, index) => ({ key: `k${index}`, prompt }));
      const csv = rows.map(({ key, prompt }) => `${key},"${prompt.replaceAll('"', '""')}"\n`).join("");
      expect(await staged(runtime, "a.jsonl", jsonl(rows))).toEqual(rows);
      expect(await staged(runtime, "a.json", JSON.stringify(rows, undefined, 1))).toEqual(rows);
      expect(await staged(runtime, "a.csv", `key,prompt\n${csv}`)).toEqual(rows);
    }),
  );
});

it("stops at the first row past a limit", async () => {
  const rows = `${jsonl([{ prompt: "a" }, { prompt: "b" }, { prompt: "c" }])}never read`;
  const refused = (limits) => expect(staged(testRuntime(), "a.jsonl", rows, limits)).rejects;
  await refused({ rows: 2, bytes: 1e9 }).toThrow(/at most 2 rows$/);
  await refused({ rows: 9, bytes: 100 }).toThrow(/GB of requests$/);
});

it("puts any value into a template unchanged", () => {
  const template = new Template("<{{a}}|{{b}}>");
  fc.assert(
    fc.property(text, text, (a, b) => {
      expect(template.fill(new Map(Object.entries({ a: `x${a}`, b })))).toBe(`<x${a}|${b}>`);
    }),
  );
});

it("gives each key its own file name, which stays in its folder", () => {
  const key = fc
    .oneof(text, fc.string({ unit: fc.constantFrom(..."./\\-a"), maxLength: 90 }))
    .filter(Boolean);
  fc.assert(
    fc.property(key, key, (a, b) => {
      expect(fileStem(a)).toMatch(/^[^-./\\\s][^./\\\s]*$/);
      expect(Buffer.byteLength(fileStem(a))).toBeLessThan(240);
      expect(fileStem(a) === fileStem(b)).toBe(a === b);
    }),
  );
});
