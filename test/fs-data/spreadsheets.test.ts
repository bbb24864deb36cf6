import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Timestamp } from "@google-cloud/firestore";
import { expect, it } from "vitest";
import { database } from "./support/firestore.ts";

const WORKBOOK = join(import.meta.dirname, "../firestore/transfer/xlsx/fixtures/xlsxwriter-1904.xlsx");

it.each([
  ["a file", [WORKBOOK, "--sheet", "people"], {}],
  ["a pipe", ["-"], { stdin: readFileSync(WORKBOOK) }],
])("imports a workbook from %s, with its cells' types", async (_, args, options) => {
  const box = await database();
  await box.ok(["import", ...args, "--into", "people", "--id-field", "id"], options);
  expect(await box.stored("people/2")).toEqual({
    id: 2n,
    name: "007",
    age: -4n,
    price: 3,
    member: false,
    joined: Timestamp.fromDate(new Date("1999-12-31")),
    zip: "90210",
  });
});

const USERS = {
  "users/a": { name: "-Ada", path: "p" },
  "users/b": { 2026: "y", name: "Bob", address: { zip: "1", city: "Bath", "a.b": { c: "=1" } } },
};
const SELECT = ["--select", "address,none,name,2026,path", "--flatten"];
const FLAT = `path,address.\`a.b\`.c,address.city,address.zip,none,name,2026,\`path\`
users/a,,,,,'-Ada,,p
users/b,'=1,Bath,1,,Bob,y,
`;

it("exports nested fields as columns in the order of --select, and imports them back", async () => {
  const box = await database(undefined, USERS);
  await box.ok(["export", "users", ...SELECT, "--out", "users.csv"]);
  expect(box.read("users.csv")).toBe(FLAT);
  await box.ok(["import", "users.csv", "--into", "copy", "--flatten"]);
  expect(await box.contents("copy")).toEqual({ a: USERS["users/a"], b: USERS["users/b"] });
});

it.each(["query", "list"])("%s prints the same columns", async (command) => {
  const box = await database(undefined, USERS);
  expect((await box.ok([command, "users", ...SELECT, "--format", "csv"])).stdout).toBe(FLAT);
  const { stdout } = await box.ok([
    command,
    "users",
    "--select",
    "name,address.zip",
    "--flatten",
    "--format",
    "table",
  ]);
  expect(stdout.split("\n", 1)[0].split(/ +/)).toEqual(["path", "name", "address.zip"]);
});

it("keeps a field named data, and its types, apart from a record's own keys", async () => {
  const at = Timestamp.fromDate(new Date("2026-01-02"));
  const box = await database(undefined, {
    "c/a": { data: {}, updateTime: at },
    "c/b": { data: { n: -1.5 } },
  });
  await box.ok(["query", "c", "--flatten", "--out", "c.csv"]);
  expect(box.read("c.csv")).toBe("path,data,data.n,updateTime\nc/a,{},,2026-01-02T00:00:00Z\nc/b,,-1.5,\n");
});

it.each([
  ["query users --flatten", "--flatten is for CSV"],
  ["export users --flatten --out f.jsonl", "--flatten is for CSV"],
  ["import f.jsonl --flatten", "--flatten is for CSV"],
  ["import f.jsonl --sheet a", "--sheet is for .xlsx"],
])("refuses %s", async (line, message) => {
  const box = await database();
  box.write("f.jsonl", '{"path":"c/a","data":{}}\n');
  expect(await box.run(line.split(" "))).toMatchObject({
    code: 2,
    error: { message: expect.stringContaining(message) },
  });
});
