import { gzipSync } from "node:zlib";
import { parse } from "csv-parse/sync";
import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readCsv } from "../../src/base/csv/reader.ts";
import { withinRowLimits } from "../../src/base/csv/row-limits.ts";
import { jsonLineRecords } from "../../src/firestore/transfer/json-records.ts";
import { cutAt, cuts, streamOf } from "../support/pieces.ts";
import { database } from "./support/firestore.ts";

const STRAY = 'id\tprompt\n1\t"Hello he said\n2\tfine\n3\tbye"\n4\tok\n';

async function read(text, options) {
  const notices = [];
  const { rows } = await readCsv(streamOf([text]), { ...options, notice: (notice) => notices.push(notice) });
  return { rows: (await Array.fromAsync(rows)).map(({ cells }) => cells), notices };
}

describe("a quoted cell over several lines", () => {
  it.each([
    STRAY,
    STRAY.replaceAll("\t", ",").replaceAll("\n", "\r\n"),
    'sku;size;n\nA-1;"5 wide;2\nA-2;small, red;3\n\nA-30;12";4\n',
  ])("is refused where every line is a numbered row: %j", async (text) => {
    await expect(read(text)).rejects.toThrow(/^line 2: a quote opens a cell that runs to line [45]/);
  });

  it.each([
    'name,says\nAda,"Hello\nBob,fine\nCy,bye"\nDi,ok\n',
    'id\ttext\n1\t"Hello\n2\tbye"\n3\tok\n',
    'text\tid\n"Hello\t1\nfine\t2\nsay "hi" now\t3\n',
    'prompt\n"Hello\nfine\nbye"\nok\n',
  ])("gets a notice where its lines could be rows: %j", async (text) => {
    expect((await read(text)).notices).toEqual([expect.stringMatching(/^line 2: .* look like rows/)]);
  });

  it.each([
    "12 High St\nBath, UK",
    "Dear Bob,\n\nsee 1, 2 and 3.\nThanks, Ann",
    "a,b,c\n1,2,3\n4,5,6",
    "ends in a line break\n",
  ])("reads without a word where it is plainly one text: %j", async (cell) => {
    expect(await read(`id,text\n1,"${cell}"\n2,b\n`)).toEqual({
      rows: [
        ["1", cell],
        ["2", "b"],
      ],
      notices: [],
    });
  });
});

it("finds an unclosed quote exactly where csv-parse does, and passes all other text on", async () => {
  const texts = fc.string({ unit: fc.constantFrom(...'""",, a\n\r'), maxLength: 14 });
  await fc.assert(
    fc.asyncProperty(texts, fc.boolean(), cuts, async (text, spaced, places) => {
      const options = { relax_quotes: true, relax_column_count: true, ltrim: spaced };
      let expected = text;
      try {
        parse(text, { ...options, record_delimiter: ["\r\n", "\n", "\r"] });
      } catch {
        expected = undefined;
      }
      const passed = Array.fromAsync(
        withinRowLimits(streamOf(cutAt(text, places)), { delimiter: ",", spaced }),
      );
      expect(
        await passed.then(
          (pieces) => pieces.join(""),
          () => undefined,
        ),
      ).toBe(expected);
    }),
    { numRuns: 3000 },
  );
});

it.each(
  [
    ["quotes", JSON.stringify('"'.repeat(16_000_000)), 16_000_000],
    ["numbers", `[${"0.12345678901234567,".repeat(2_097_000)}1]`, 2_097_001],
  ].map(([kind, json, length]) => ({ kind, json, length })),
)("reads a record of 16 MB of $kind", async ({ json, length }) => {
  const [{ data }] = await Array.fromAsync(jsonLineRecords(streamOf([`{"a":${json}}`])));
  expect(data.get("a").length).toBe(length);
});

/** Each command that reads rows, and what it would send of them. */
const READERS = {
  "fs-data": (file) => ["import", file, "--into", "c", "--dry-run"],
  "gen-batch": (file) => ["submit", file, "--dry-run"],
  "gen-image": (file) => ["generate", "--from", file, "--dry-run"],
};

describe.each(Object.keys(READERS))("%s", (executable) => {
  /** Runs on a file by name and on the same bytes by pipe. */
  async function bothWays(name, content, ...flags) {
    const box = await database();
    box.write(name, content);
    const options = { executable, env: { GEMINI_API_KEY: "test-key" } };
    const run = (file, stdin) => box.run([...READERS[executable](file), ...flags], { ...options, stdin });
    return [await run(name), await run("-", content)];
  }

  it("stops at a stray quote, and follows either flag of its hint", async () => {
    for (const { code, error } of await bothWays("f.tsv", STRAY)) {
      expect([code, error.message]).toEqual([2, expect.stringContaining("line 2: a quote opens a cell")]);
      expect(error.hint.match(/--quotes \w+/g)).toEqual(["--quotes literal", "--quotes standard"]);
    }
    for (const { stdout } of await bothWays("f.tsv", STRAY, "--quotes", "literal"))
      expect(stdout).toContain(JSON.stringify('"Hello he said'));
    for (const { stdout } of await bothWays("f.tsv", STRAY, "--quotes", "standard"))
      expect(stdout).toContain(JSON.stringify("Hello he said\n2\tfine\n3\tbye"));
  });

  it("does not take JSON under a Markdown fence for CSV", async () => {
    for (const { code, error } of await bothWays(
      "f.jsonl",
      '```\n{"id":1,"prompt":2}\n{"id":3,"prompt":4}\n```\n',
    ))
      expect([code, error.message]).toEqual([2, expect.stringContaining("line 1, column 1: expected")]);
  });

  it("reads a title, semicolons, UTF-16 and gzip alike by name and by pipe", async () => {
    const text = '\ufeff[Draft] prompts;\r\n\r\nid;prompt\r\na;"Zoë; a fox"\r\n';
    for (const { stdout, notices } of await bothWays("f.csv.gz", gzipSync(Buffer.from(text, "utf16le")))) {
      expect(stdout).toContain('"Zoë; a fox"');
      expect(notices).toContainEqual(expect.stringContaining("line 1 was skipped as a title"));
    }
  });
});

it("embeds the lines of a gzipped file in a named encoding", async () => {
  const box = await database();
  const { stdout } = await box.ok(["embed", "--lines", "-", "--encoding", "windows-1252", "--dry-run"], {
    executable: "gen-text",
    env: { GEMINI_API_KEY: "test-key" },
    stdin: gzipSync(Buffer.from(" Zoë\r\n\r\nBob", "latin1")),
  });
  expect(stdout.match(/"text":"[^"]*"/g)).toEqual(['"text":"Zoë"', '"text":"Bob"']);
});
