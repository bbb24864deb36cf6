import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { strToU8, unzipSync, zipSync } from "fflate";
import { parse } from "shell-quote";
import { describe, expect, it } from "vitest";
import { readFile } from "../read-file.ts";

const fixture = (name) => readFileSync(join(import.meta.dirname, "fixtures", name));
const read = (content, options) => readFile("f.xlsx", content, options);
const refusal = (text) => ({ exit: 2, message: expect.stringContaining(text) });

const text = (value) => `<c t="inlineStr"><is><t>${value}</t></is></c>`;
const number = (value, style = 0) => `<c s="${style}"><v>${value}</v></c>`;
const rows = (...cells) => cells.map((row) => `<row>${row}</row>`).join("");

/** A workbook of `{name: rows}`. Style 1 is `format`, and a sheet whose name starts with a dot is hidden. */
function workbook(sheets, { format = "General", settings = "", strings = "", level = 1 } = {}) {
  const names = Object.keys(sheets);
  const link = (id, type) => `<Relationship Id="${id}" Type="x/${type}" Target="${id}.xml"/>`;
  const tab = (name, n) => `<sheet name="${name}" r:id="s${n}"${name[0] === "." ? ' state="hidden"' : ""}/>`;
  const custom = typeof format === "string" ? `<numFmt numFmtId="164" formatCode='${format}'/>` : "";
  const parts = {
    "xl/workbook.xml": `<workbook>${settings}<sheets>${names.map(tab).join("")}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${names.map((_, n) => link(`s${n}`, "worksheet")).join("")}${link("styles", "styles")}${link("strings", "sharedStrings")}</Relationships>`,
    "xl/styles.xml": `<styleSheet><numFmts>${custom}</numFmts><cellXfs><xf/><xf numFmtId="${custom ? 164 : format}"/></cellXfs></styleSheet>`,
    "xl/strings.xml": `<x:sst xmlns:x="x">${strings}</x:sst>`,
  };
  for (const [n, name] of names.entries())
    parts[`xl/s${n}.xml`] = `<worksheet><sheetData>${sheets[name]}</sheetData></worksheet>`;
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])), {
    level,
  });
}
const column = (cells, options) => workbook({ S: rows(text("v"), ...cells) }, options);

it.each(["xlsxwriter-1900.xlsx", "xlsxwriter-1904.xlsx", "openpyxl.xlsx"])("reads %s", async (name) => {
  expect(await read(fixture(name), { idField: "id" })).toMatchObject({
    paths: ["c/1", "c/2"],
    data: [
      '{"age":36,"id":1,"joined":{"$timestamp":"2026-01-02T03:04:05.678Z"},"member":true,"name":" Zoë 😀 <&>\\n_x000D_","opens":"14:30:00","price":2.5,"worked":"36:00:00","zip":"00501"}',
      '{"age":-4,"id":2,"joined":{"$timestamp":"1999-12-31T00:00:00Z"},"member":false,"name":"007","price":3.0,"zip":"90210"}',
    ],
  });
});

it("says what it read and what it left out", async () => {
  expect((await read(fixture("xlsxwriter-1900.xlsx"))).notices).toEqual([
    'reading the workbook\'s sheet "People"',
    "cells that hold an error give no field: #N/A in H6",
    "line 1 was skipped as a title; --header-line names the header's line",
  ]);
});

describe("a cell", () => {
  const time = (iso) => `{"$timestamp":"${iso}Z"}`;
  it.each([
    [number(1, 1), 14, time("1900-01-01T00:00:00")],
    [number(59, 1), 14, time("1900-02-28T00:00:00")],
    [number(61, 1), 22, time("1900-03-01T00:00:00")],
    [number("45658.604166666664", 1), "[$-409]mmm\\ yy;@", time("2025-01-01T14:30:00")],
    [number(45658.5, 1), "hh:mm", time("2025-01-01T12:00:00")],
    [number(0.5, 1), "mm:ss.000", '"12:00:00"'],
    [number(5, 1), "[Red]0.0 m", "5"],
    [number(5, 1), "0.00E+00", "5"],
    [number(0.25, 1), 9, "0.25"],
    [number("0.10000000000000001"), 0, "0.1"],
    [number("1E+3"), 0, "1000"],
    [number("9007199254740993"), 0, "9007199254740993"],
    [number("12345678901234567891"), 0, '"12345678901234567891"'],
    ['<c t="d"><v>2026-01-02T03:04:05</v></c>', 0, time("2026-01-02T03:04:05")],
    ['<c t="str"><f>A1&amp;"x"</f><v>=1 &#128512;</v></c>', 0, '"=1 😀"'],
    ['<c t="s"><v>0</v></c>', 0, '"東 京"'],
  ])("%s in the format %s is %s", async (cell, format, json) => {
    const strings =
      "<x:si><x:r><x:t>東</x:t></x:r><x:r><x:t> </x:t></x:r><x:r><x:t>京</x:t></x:r><x:rPh><x:t>ト</x:t></x:rPh></x:si>";
    expect((await read(column([cell], { format, strings }))).data).toEqual([`{"v":${json}}`]);
  });

  it("holds any text and any double exactly", async () => {
    const spelled = (value) => [...value].map((character) => `&#${character.codePointAt(0)};`).join("");
    const anyText = fc.string({ unit: "grapheme", minLength: 1 }).filter((value) => !/_x/.test(value));
    const fraction = fc.double({ noNaN: true, noDefaultInfinity: true }).filter((n) => !Number.isInteger(n));
    const holds = fc.asyncProperty(anyText, fraction, async (s, n) => {
      const sheet = rows(text("s") + text("n"), text(spelled(s)) + number(n.toPrecision(17)));
      expect(JSON.parse((await read(workbook({ sheet }))).data[0])).toEqual({ s, n });
    });
    await fc.assert(holds, { numRuns: 40 });
  });

  it.each([
    ["cell A2: 60 is formatted as a date, and there is no such day", column([number(60, 1)], { format: 14 })],
    ["cell A2: its formula was saved without a result", column(["<c><f>1+1</f><v/></c>"])],
    ["never worked out", column(["<c><f>1+1</f><v>0</v></c>"], { settings: '<calcPr fullCalcOnLoad="1"/>' })],
    ['cell A2: the workbook is damaged: "7" is no value', column(['<c t="s"><v>7</v></c>'])],
  ])("is refused where %s", async (message, content) => {
    await expect(read(content)).rejects.toMatchObject(refusal(message));
  });

  it.each(["1.23456789012345E+18", "1234567890123450"])(
    "with %s is no id, and else gets a notice",
    async (n) => {
      await expect(read(column([number(n)]), { idField: "v" })).rejects.toMatchObject(
        refusal("keeps 15 digits"),
      );
      expect((await read(column([number(n)]))).notices).toContainEqual(expect.stringContaining("15 digits"));
    },
  );

  it("keeps its type among others, until the notice's flag is given", async () => {
    const mixed = column([number(1.234), text("n/a")]);
    const { data, notices } = await read(mixed, { infer: true });
    expect(data).toEqual(['{"v":1.234}', '{"v":"n/a"}']);
    expect(notices.at(-1)).toMatch(/add --types v:string$/);
    expect((await read(mixed, { types: [["v", "string"]] })).data).toEqual(['{"v":"1.234"}', '{"v":"n/a"}']);
  });

  it("that is a number is not read by --decimal, as text is", async () => {
    const options = { types: [["v", "double"]], decimal: "comma" };
    const { data } = await read(column([number(1.234), text("1.234")]), options);
    expect(data).toEqual(['{"v":1.234}', '{"v":1234.0}']);
  });
});

describe("a sheet", () => {
  const table = (value) => rows(text("v"), text(value));

  it("is not chosen among several, and each flag of the hint reads its own", async () => {
    const content = workbook({ "Q1 '26": table("a"), "-x": table("b"), Empty: "" });
    const error = await read(content).catch((error) => error);
    expect(error).toMatchObject(refusal("has 2 sheets"));
    expect(parse(error.hint).slice(2)).toEqual(["--sheet", "Q1 '26", "or", "--sheet=-x"]);
    expect((await read(content, { sheet: "q1 '26" })).data).toEqual(['{"v":"a"}']);
    expect((await read(content, { sheet: "-x" })).data).toEqual(['{"v":"b"}']);
    await expect(read(content, { sheet: "Q2" })).rejects.toMatchObject(refusal('no sheet "Q2"'));
  });

  it("that is hidden is left out and named", async () => {
    const { data, notices } = await read(workbook({ ".lists": table("a"), Data: table("b") }));
    expect([data, notices[0]]).toEqual([['{"v":"b"}'], 'hidden sheets are left out: ".lists"']);
  });

  it("may have a centred title, nested columns and a column with no name", async () => {
    const at = (address, value) => text(value).replace("<c", `<c r="${address}"`);
    const sheet = rows(
      at("B1", "Title"),
      text("a.x") + text("a.y") + text("b"),
      number(1) + number(2) + number(3),
    );
    expect((await read(workbook({ sheet }), { flatten: true })).data).toEqual(['{"a":{"x":1,"y":2},"b":3}']);
    const noted = rows(text("a") + text("b"), number(1) + number(2) + at("XFD2", "note"));
    expect((await read(workbook({ noted }))).data).toEqual(['{"a":1,"b":2,"columnXFD":"note"}']);
  });
});

describe("a file", () => {
  const stored = Buffer.from(column([number(12345)], { level: 0 }));
  const changed = Buffer.from(stored.toString("latin1").replace("12345", "12346"), "latin1");
  const bomb = () => Buffer.from(column([" ".repeat(20_000_000)], { level: 6 }));
  function understated() {
    const zip = bomb();
    zip.writeUInt32LE(1000, zip.lastIndexOf("PK\u0001\u0002") + 24);
    return zip;
  }
  it.each([
    ["as a zip bomb does", bomb],
    ["too many bytes", understated],
    ["longer than any cell", () => column([text("x".repeat(2_000_000))], { level: 0 })],
    ["nest more than", () => column(["<a>".repeat(200)])],
    ["does not match its checksum", () => changed],
    ["the workbook is damaged", () => stored.subarray(0, 900)],
    ["old .xls format or with a password", () => Buffer.from("d0cf11e0a1b11ae10000", "hex")],
    ["but is HTML or XML", () => "\ufeff<html><table>\n<tr><td>a</td></tr>"],
    ["but is empty", () => ""],
    ["OpenDocument", () => zipSync({ "content.xml": strToU8("<a/>") })],
    ["a zip file, and not a workbook", () => zipSync({ "users.csv": strToU8("a") })],
    ["the workbook is empty", () => workbook({ S: "" })],
  ])("is refused: %s", async (message, content) => {
    await expect(read(content())).rejects.toMatchObject(refusal(message));
  });

  it("with mutated bytes or mutated XML is read or refused", async () => {
    const original = fixture("xlsxwriter-1900.xlsx");
    const parts = unzipSync(original);
    const mutate = (bytes, at, byte) =>
      Uint8Array.from(bytes).fill(byte, at % bytes.length, (at % bytes.length) + 1);
    const targets = fc.constantFrom(
      "",
      "xl/worksheets/sheet1.xml",
      "xl/workbook.xml",
      "xl/sharedStrings.xml",
    );
    const holds = fc.asyncProperty(
      targets,
      fc.noBias(fc.nat(99_999)),
      fc.noBias(fc.nat(127)),
      async (part, at, byte) => {
        const content = part
          ? zipSync({ ...parts, [part]: mutate(parts[part], at, byte) }, { level: 0 })
          : mutate(original, at, byte);
        await read(content).catch((error) => expect(error.exit, error.stack).toBe(2));
      },
    );
    await fc.assert(holds, { numRuns: 200 });
  });
});
