import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Timestamp } from "@google-cloud/firestore";
import { describe, expect, it } from "vitest";
import { until } from "../support/sandbox.ts";
import { database } from "./support/firestore.ts";

const day = (date) => Timestamp.fromDate(new Date(date));

/** Imports `content` into `c`, and returns the outcome with what is then stored there. */
async function imported(name, content, ...flags) {
  const box = await database();
  box.write(name, content);
  const { code, error, notices } = await box.run(["import", name, "--into", "c", ...flags]);
  return { code, error, notices, stored: await box.contents("c") };
}

const cases = (table) => Object.entries(table).map(([title, args]) => ({ title, args }));

describe("JSON", () => {
  const [a, b] = ['{"id":"a","n":"8","big":9007199254740993}', '{"id":"b","n":"","big":1.0}'];
  it.each(
    cases({
      "JSON Lines": ["f.jsonl", `${a}\n${b}\n`],
      "JSON Lines under another name, with CRLF and blank lines": ["f.json", `\r\n${a}\r\n\r\n${b}`],
      "an array": ["f.json", `[\n  ${a},\n  ${b}\n]\n`],
      "an array in UTF-16 without a mark": ["f.txt", Buffer.from(`[${a},${b}]`, "utf16le")],
      "an object keyed by id": ["f.json", `\ufeff{\n"a": ${a},\n"b": ${b}\n}`],
      "an object keyed by id on one line": ["f", `{"a":${a},"b":${b}}`],
    }),
  )("reads $title with every value as it is", async ({ args }) => {
    expect((await imported(...args, "--id-field", "id")).stored).toEqual({
      a: { id: "a", n: "8", big: 9007199254740993n },
      b: { id: "b", n: "", big: 1 },
    });
  });

  it("overwrites nothing by default, and replaces or merges only with --yes", async () => {
    const box = await database(undefined, { "c/a": { old: true } });
    box.write("f.json", { a: { n: 1 }, b: { n: 2 } });
    const run = (...flags) => box.run(["import", "f.json", "--into", "c", ...flags]);
    expect(await run()).toMatchObject({
      code: 8,
      record: { imported: 1, failed: 1 },
      error: {
        message: expect.stringContaining("c/a: the document already exists"),
        hint: expect.stringContaining("--mode set"),
      },
    });
    expect(await run("--mode", "set")).toMatchObject({
      code: 9,
      record: { count: 2, sample: [{ before: { old: true }, after: { n: 1 } }, {}] },
    });
    expect(await box.stored("c/a")).toEqual({ old: true });
    await run("--mode", "merge", "--yes");
    expect(await box.stored("c/a")).toEqual({ old: true, n: 1n });
    await run("--mode", "set", "--yes");
    expect(await box.stored("c/a")).toEqual({ n: 1n });
  });

  it("says so where --into stands in for more than a top-level collection", async () => {
    const { stored, notices } = await imported("f.jsonl", '{"path":"logs/x/runs/r","data":{}}');
    expect([stored, notices]).toEqual([{ r: {} }, [expect.stringContaining("in place of logs/x/runs")]]);
  });

  it("ends on Ctrl-C while its input is silent, and keeps none of it", async () => {
    const box = await database();
    const folder = join(box.stateDir, "bulk-jobs");
    const running = box.start(["import", "-", "--into", "c"]);
    await until(() => existsSync(folder) && readdirSync(folder).length > 0);
    running.child.kill("SIGINT");
    expect([(await running.done).code, readdirSync(folder)]).toEqual([130, []]);
  });

  it("takes what query --out wrote", async () => {
    const box = await database(undefined, { "from/a": { n: 1 } });
    await box.ok(["query", "from", "--out", "q.jsonl"]);
    await box.ok(["import", "q.jsonl", "--into", "c"]);
    expect(await box.contents("c")).toEqual({ a: { n: 1n } });
  });
});

describe("CSV", () => {
  it("keeps every cell a string unless told otherwise", async () => {
    expect((await imported("f.csv", "id,age,ok,note\na,36,true,\n", "--id-field", "id")).stored).toEqual({
      a: { id: "a", age: "36", ok: "true", note: "" },
    });
  });

  it("types the columns that --types names, and leaves out their empty cells", async () => {
    const types = "AGE:int,price:double,ok:bool,joined:timestamp,tags:json";
    const { stored } = await imported(
      "f.csv",
      'ID,age,price,ok,joined,tags\na,036,2,Yes,2026-01-02 03:04:05+01:00,"[1]"\nb,,,,,\n',
      "--id-field",
      "id",
      "--types",
      types,
    );
    expect(stored).toEqual({
      a: { ID: "a", age: 36n, price: 2, ok: true, joined: day("2026-01-02T02:04:05Z"), tags: [1n] },
      b: { ID: "b" },
    });
  });

  it("takes --types more than once", async () => {
    const { stored } = await imported("f.csv", "a,b\n1,2\n", "--types", "a:int", "--types", "b:int");
    expect(Object.values(stored)).toEqual([{ a: 1n, b: 2n }]);
  });

  it("infers types by column, and keeps codes as text", async () => {
    const csv = "id,zip,card,phone,n,x,mixed\na,007,4111111111111111,+441234,1,1,5\nb,120,12,12,-2,2.5,n/a\n";
    expect((await imported("f.csv", csv, "--id-field", "id", "--infer")).stored).toEqual({
      a: { id: "a", zip: "007", card: "4111111111111111", phone: "+441234", n: 1n, x: 1, mixed: "5" },
      b: { id: "b", zip: "120", card: "12", phone: "12", n: -2n, x: 2.5, mixed: "n/a" },
    });
  });

  const clean = "id,name,price,joined\na,Zoë,1234.5,2026-01-02\nb,Bob,2.25,2026-03-25\n";
  it.each(
    cases({
      clean: ["f.csv", clean],
      "tabs, in UTF-16": ["f.txt", Buffer.from(`\ufeff${clean.replaceAll(",", "\t")}`, "utf16le")],
      "a code page that is named": ["f.csv", Buffer.from(clean, "latin1"), "--encoding", "windows-1252"],
      "a title, empty rows and CR": [
        "f.csv",
        `Members,,,\n\n${clean.replace("\nb", "\n,,,\nb")}\n`.replaceAll("\n", "\r"),
      ],
      "padded headers and empty columns": [
        "f.csv",
        clean.replace(",name", ", name ").replaceAll("\n", ",,\n"),
      ],
      "a space after each comma": ["f.csv", clean.replace("Bob", '"Bob"').replaceAll(",", ", ")],
      "a Markdown fence": ["f.csv", `\`\`\`csv\n${clean}\`\`\`\n`],
      "German habits": [
        "f.csv",
        "sep=;\nid;name;price;joined\na;Zoë;1.234,5;02.01.2026\nb;Bob;2,25;25.03.2026\n",
      ],
      "American habits": [
        "f.csv",
        'id,name,price,joined\na,Zoë,"1,234.5",1/2/2026 12:00 AM\nb,Bob,2.25,3/25/2026\n',
      ],
      "named months": [
        "f.csv",
        clean.replace("2026-01-02", "2-Jan-2026").replace("2026-03-25", '"March 25, 2026"'),
      ],
    }),
  )("reads a file the same when saved as: $title", async ({ args }) => {
    expect((await imported(...args, "--id-field", "id", "--infer")).stored).toEqual({
      a: { id: "a", name: "Zoë", price: 1234.5, joined: day("2026-01-02") },
      b: { id: "b", name: "Bob", price: 2.25, joined: day("2026-03-25") },
    });
  });

  it.each([
    ["Members,\nname,city\nAda,Bath\n", [], { name: "Ada", city: "Bath" }],
    ["Members;\n;\nname;2026\nAda;5\n", [], { name: "Ada", 2026: "5" }],
    ["Members\nname\nAda\n", ["--id-field", "name"], { name: "Ada" }],
    ["Members, March\n\nage\n36\n", ["--types", "age:int"], { age: 36n }],
    ["# Exported: today\nname\nAda\n", [], { name: "Ada" }],
    [
      "Exported,today\nid,name,city\na,Ada,Bath\n",
      ["--id-field", "id"],
      { id: "a", name: "Ada", city: "Bath" },
    ],
    ["name\n\nAda\n", [], { name: "Ada" }],
  ])("finds the header in %j", async (csv, flags, data) => {
    expect(Object.values((await imported("f.csv", csv, ...flags)).stored)).toEqual([data]);
  });

  it.each([
    ["n,b\n1,x\nn/a,y\n3,z\n", 'column "n" stays text because of "n/a" on line 3'],
    ["name,n\nAda,1\nBob,2\nTotal,3\n", "line 4 looks like a row of totals"],
    ["name,n\n", "holds no records"],
  ])("warns of %j that %s", async (csv, warning) => {
    expect((await imported("f.csv", csv, "--infer")).notices).toContainEqual(
      expect.stringContaining(warning),
    );
  });

  it("settles an ambiguous column by flag", async () => {
    const { stored } = await imported(
      "f.csv",
      "id;at;n\na;01/02/2026;1.234\n",
      "--id-field",
      "id",
      "--infer",
      "--date-order",
      "dmy",
      "--decimal",
      "comma",
    );
    expect(stored.a).toEqual({ id: "a", at: day("2026-02-01"), n: 1234n });
  });
});

const good = '{"id":"x"}\n';
const many = Array.from({ length: 900 }, (_, n) => `{"id":${n}}\n`).join("");
it.each(
  cases({
    'line 901, column 8: expected "," or "}"': ["f.jsonl", `${many}{"id":1`],
    "line 3, column 12: expected a key": ["f.json", '[\n  {"a":1},\n  {"b": 2, },\n  {"c":3}]'],
    'expected "]"': ["f.json", '[{"a":1},{"b":2}'],
    "c/5 is given twice: line 6 and line 901": ["f.jsonl", `${many}{"id":"5"}`, "--id-field", "id"],
    'line 2: there is no usable id in the field "id"': ["f.jsonl", `${good}{"ID":"y"}`, "--id-field", "id"],
    'line 2: the id "a/b" holds a slash': ["f.jsonl", `${good}{"id":"a/b"}`, "--id-field", "id"],
    "line 2: field t: unknown tag": ["f.jsonl", `${good}{"t":{"$date":"x"}}`],
    "line 2: $increment cannot be imported": ["f.jsonl", `${good}{"t":{"$increment":1}}`],
    '"users" does not hold an object': ["f.json", '{"users":["a"]}'],
    "exports of version 1 only": ["f.jsonl", '{"path":"c/a","data":{},"version":2}'],
    "line 2: this record has no path and data": [
      "f.jsonl",
      '{"path":"c/a","data":{}}\n{"more":true,"cursor":"x"}',
    ],
    "line 1 is longer than": ["f.jsonl", `{"a":"${"x".repeat(51_000_000)}"}`],
    'line 3, column "age": "old" is not a valid int': ["f.csv", "age,b\n1,x\nold,y\n", "--types", "age:int"],
    '--types: there is no column "agee"': ["f.csv", "age,b\n1,x\n", "--types", "agee:int"],
    'line 2, column "at": "01/02/2026" is ambiguous': ["f.csv", "at,b\n01/02/2026,x\n", "--infer"],
    "its year has two digits": ["f.csv", "at,b\n25/02/26,x\n", "--infer"],
    '"1,234" is ambiguous': ["f.csv", 'n,b\n"1,234",x\n', "--infer"],
    "line 3 is not valid UTF-8": ["f.csv", Buffer.from("a,b\n1,2\nZoë,3\n", "latin1")],
    "line 3: cell 3 has no column name": ["f.csv", "a,b\n1,2\n1,2,3\n1,2\n"],
    "may be a title or the column's name": ["f.csv", "Full name\n\nAda\nBob\n"],
    'there is no column "email"': ["f.csv", "id,kind\na,email\nb,phone\n", "--id-field", "email"],
    'the column "a" is named twice': ["f.csv", "a,a\n1,2\n"],
    "a quote that is never closed": ["f.csv", 'a,b\n1,"2\n3,4\n'],
    "the workbook is damaged": ["f.xlsx", Buffer.from("PK\u0003\u0004rest")],
  }),
)("writes nothing from a file with the fault: $title", async ({ title, args }) => {
  expect(await imported(...args)).toMatchObject({
    code: 2,
    error: { message: expect.stringContaining(title) },
    stored: expect.toSatisfy((stored) => Object.keys(stored).length === 0),
  });
});
