import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { csvLine } from "../../../src/base/csv/writer.ts";
import { FlatColumns } from "../../../src/firestore/transfer/flat-columns.ts";
import { readFile } from "./read-file.ts";

const read = (csv, options) => readFile("f.csv", csv, options);
const told = (text) => expect.arrayContaining([expect.stringContaining(text)]);

describe("a column with no name", () => {
  it("is given one, with a notice, and can hold the ids", async () => {
    expect(await read(",name,kg\n0,Rex,4\n1,Tib,3\n", { idField: "column1", infer: true })).toEqual({
      paths: ["c/0", "c/1"],
      data: ['{"column1":0,"kg":4,"name":"Rex"}', '{"column1":1,"kg":3,"name":"Tib"}'],
      notices: told("no name on line 1, and is read as column1"),
    });
  });

  it("takes no other column's name, and gives no field where it is empty", async () => {
    const { data } = await read(`Column2,,b,\n${"1,,2,\n".repeat(50)}1,late,2,\n`);
    expect(data.slice(-2)).toEqual(['{"Column2":"1","b":"2"}', '{"Column2":"1","b":"2","column2_":"late"}']);
  });

  it("is not made of a title with several cells, or of a cell that a comma split", async () => {
    const titled = "Report,March,,\nid,name,age,city\n1,Ada,36,Bath\n";
    await expect(read(titled)).rejects.toMatchObject({
      exit: 2,
      hint: expect.stringContaining("--header-line 2 if"),
    });
    expect((await read(titled, { headerLine: 2 })).data).toEqual([
      '{"age":"36","city":"Bath","id":"1","name":"Ada"}',
    ]);
    await expect(read("a,b,\n1,2,\n1,2,5,\n")).rejects.toMatchObject({ exit: 2 });
  });
});

describe("a comma in a number", () => {
  const LISTS = 'id,digits\na,2\nb,"2,4"\n';
  const values = async (csv, options) =>
    (await read(csv, { infer: true, ...options })).data.map((json) => JSON.parse(json).digits);

  it("may be a list in a comma-separated file, until the notice's flag says otherwise", async () => {
    expect(await values(LISTS)).toEqual(["2", "2,4"]);
    expect((await read(LISTS, { infer: true })).notices).toEqual(told("add --decimal comma"));
    expect(await values(LISTS, { decimal: "point" })).toEqual(["2", "2,4"]);
    expect(await values(LISTS, { decimal: "comma" })).toEqual([2, 2.4]);
    expect(await values(LISTS, { types: [["digits", "double"]] })).toEqual([2, 2.4]);
  });

  it.each([
    ["id;digits\na;2,4\n", [2.4]],
    ['id,digits\na,"2,4"\nb,"13,00"\n', [2.4, 13]],
    ['id,digits\na,"1.234,5"\n', [1234.5]],
    ['list,digits\n"2,4",1.234\n', [1.234]],
  ])("is settled in %j", async (csv, expected) => expect(await values(csv)).toEqual(expected));
});

describe("a first column of paths, with --into", () => {
  const EXPORT = "path,x,id\nr9/a,'-a,'-1\nr9/b/s/1,'+4420,k\n";

  it("is our export, which keeps its ids and sheds its apostrophes", async () => {
    expect(await read(EXPORT)).toEqual({
      paths: ["c/a", "c/b/s/1"],
      data: ['{"id":"-1","x":"-a"}', '{"id":"k","x":"+4420"}'],
      notices: told("read as an export"),
    });
    expect((await read(EXPORT, { idField: "id" })).paths).toEqual(["c/-1", "c/k"]);
  });

  it.each([
    ["path,x\nsrc/a.ts,'-a\nsrc/b/c.ts,\n", {}, []],
    ["path,x\nsrc/a.ts,'-a\ndocs/b.md,\n", {}, told("several collections")],
    ["path,x\nsrc/a.ts,'-a\nsrc/b.ts,\nTotal,2\n", {}, told("line 4 has no document's path")],
    ["path,x\nsrc/a.ts,'-a\n", { inputFormat: "csv" }, told("leave out --input-format")],
  ])("is a field in %j with %j", async (csv, options, notices) => {
    const found = await read(csv, options);
    expect([found.data[0], found.notices]).toEqual([`{"path":"src/a.ts","x":"'-a"}`, notices]);
  });
});

describe("--flatten", () => {
  it("makes maps of dotted columns, and is offered without it", async () => {
    const csv = "a.b,a.c.$d,No.,`x.y`\n1,2,3,4\n";
    const { data } = await read(csv, { flatten: true, types: [["a.b", "int"]] });
    expect(data).toEqual(['{"No.":"3","a":{"b":1,"c":{"$map":{"$d":"2"}}},"x.y":"4"}']);
    expect(await read("a.b,c\n1,2\n")).toMatchObject({
      data: ['{"a.b":"1","c":"2"}'],
      notices: told("--flatten"),
    });
  });

  it("lets a field be a map in one row and text in another, but not both", async () => {
    const { data } = await read("a,a.b\nx,\n,y\n", { flatten: true });
    expect(data).toEqual(['{"a":"x"}', '{"a":{"b":"y"}}']);
    await expect(read("a.b,a\n1,2\n", { flatten: true })).rejects.toMatchObject({
      message: expect.stringContaining('line 2, column "a": two columns give a value to the field a'),
    });
  });

  it("reads back any maps of text that it wrote", async () => {
    const name = fc.oneof(
      fc.string({ unit: fc.constantFrom(..."aA.`\\ ,\"'=-é1"), minLength: 1, maxLength: 4 }),
      fc.constantFrom("path", "data"),
    );
    const mapOf = (value) => fc.dictionary(name, value, { minKeys: 1, maxKeys: 3, noNullPrototype: true });
    const text = fc.constantFrom("x", "=1", "'-a");
    const stored = (value) =>
      typeof value === "string"
        ? { stringValue: value }
        : { mapValue: { fields: Object.fromEntries(Object.entries(value).map(([k, v]) => [k, stored(v)])) } };
    const holds = fc.asyncProperty(
      mapOf(fc.oneof(text, mapOf(fc.oneof(text, mapOf(text))))),
      async (data) => {
        const cells = new FlatColumns().cells(stored(data).mapValue.fields);
        const row = [...cells.values()].map(({ stringValue }) => stringValue);
        const csv = csvLine(["path", ...cells.keys()]) + csvLine(["c/a", ...row]);
        expect(JSON.parse((await read(csv, { flatten: true })).data[0])).toEqual(data);
      },
    );
    await fc.assert(holds, { numRuns: 150 });
  });
});

it("--plain applies to cells of JSON, and not to typed columns", async () => {
  const types = [
    ["j", "json"],
    ["t", "timestamp"],
  ];
  expect((await read('j,t\n"{""$a"":1}",2026-01-02\n', { plain: true, types })).data).toEqual([
    '{"j":{"$map":{"$a":1}},"t":{"$timestamp":"2026-01-02T00:00:00Z"}}',
  ]);
});
