import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readCsv } from "../../src/base/csv/reader.ts";
import { csvLine, guardCell, unguardCell } from "../../src/base/csv/writer.ts";
import { decodeText } from "../../src/base/files/text-encoding.ts";
import { textLines } from "../../src/base/files/text-stream.ts";
import { parseDuration } from "../../src/base/time.ts";
import { cutAt, cuts, streamOf } from "../support/pieces.ts";

const awkward = fc.string({ unit: fc.constantFrom(..."ab1 ,;\t\"'\n\r=+-@$`\\é") });

it("decodes UTF-8 and UTF-16, with a byte-order mark or without", async () => {
  await fc.assert(
    fc.property(fc.string({ unit: "grapheme" }), fc.constantFrom("", "\ufeff"), (rest, mark) => {
      const text = `{"${rest}`;
      const little = Buffer.from(mark + text, "utf16le");
      for (const bytes of [Buffer.from(mark + text), little, Buffer.from(little).swap16()])
        expect(decodeText(bytes)).toBe(text);
    }),
  );
});

it("numbers lines the same whichever way they end and wherever the text is cut", async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.stringMatching(/^[a-z]{0,3}$/)),
      fc.constantFrom("\n", "\r\n", "\r"),
      cuts,
      async (lines, end, places) => {
        const read = await Array.fromAsync(textLines(streamOf(cutAt(lines.join(end), places)), 100));
        expect(read).toEqual(
          lines.map((text, index) => ({ text, line: index + 1 })).filter(({ text }) => text),
        );
      },
    ),
  );
});

describe("CSV", () => {
  it("reads back any cells that it wrote, wherever the text is cut", async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(fc.constant("k"), awkward, awkward)), cuts, async (rows, places) => {
        const { columns, rows: read } = await readCsv(
          streamOf(cutAt([["x", "y", "z"], ...rows].map(csvLine).join(""), places)),
        );
        expect(columns).toEqual(["x", "y", "z"]);
        expect((await Array.fromAsync(read)).map(({ cells }) => cells.map(unguardCell))).toEqual(rows);
      }),
    );
  });

  it("never lets a cell start as a formula does", async () => {
    await fc.assert(fc.property(awkward, (text) => !/^[=+\-@\t\r]/.test(guardCell(text))));
  });

  it("takes a file of one column for one column, though a cell holds a separator", async () => {
    const { columns, rows } = await readCsv(streamOf(["note\nup; down\nplain\na|b\n"]));
    const cells = (await Array.fromAsync(rows)).map((row) => row.cells);
    expect([columns, cells]).toEqual([["note"], [["up; down"], ["plain"], ["a|b"]]]);
  });
});

it("reads durations in any unit, and refuses the rest", async () => {
  await fc.assert(
    fc.property(fc.nat(99), fc.nat(99), (h, s) => parseDuration(`${h}h${s}s`) === h * 3_600_000 + s * 1000),
  );
  expect(["500ms", "1.5", "2M", "7d"].map(parseDuration)).toEqual([500, 1500, 120_000, 604_800_000]);
  for (const text of ["", "s", "-1s", "5 years", "1s!"])
    expect(() => parseDuration(text)).toThrow("is not a duration");
});
