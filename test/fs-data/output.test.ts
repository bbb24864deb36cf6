import { readdirSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { database, numbered, pages } from "./support/firestore.ts";

describe("the budget", () => {
  it("stops a list near 16,000 characters, and the cursors lead through all of it", async () => {
    const documents = numbered("c", 12, () => ({ text: "x".repeat(3000) }));
    const paged = await pages(await database(undefined, documents), ["list", "c"]);
    expect(paged.map((page) => page.length)).toEqual([5, 5, 2]);
    expect(paged.flat().map(({ path }) => path)).toEqual(Object.keys(documents));
  });

  it("elides a huge value and keeps its neighbours, unless --full, --all or --out is given", async () => {
    const data = {
      huge: "x".repeat(48213),
      small: "kept",
      inner: { list: Array(9000).fill(true), flag: true },
    };
    const box = await database(undefined, { "c/d": data });
    expect((await box.ok(["get", "c/d"])).record.data).toEqual({
      huge: { $elided: "string, 48213 characters" },
      small: "kept",
      inner: { list: { $elided: "array, 9000 items" }, flag: true },
    });
    expect((await box.ok(["get", "c/d", "--full"])).record.data).toEqual(data);
    expect((await box.ok(["list", "c", "--all"])).record.data).toEqual(data);
    expect((await box.ok(["list", "c", "--out", "c.jsonl"])).record).toEqual({ out: "c.jsonl", records: 1 });
    expect(JSON.parse(box.read("c.jsonl")).data).toEqual(data);
  });

  it("writes every record with --out, and replaces a file only with --force", async () => {
    const box = await database(undefined, numbered("c", 25));
    box.write("c.jsonl", "precious");
    expect(await box.run(["list", "c", "--out", "c.jsonl"])).toMatchObject({
      code: 5,
      error: { code: "FILE_EXISTS" },
    });
    expect(box.read("c.jsonl")).toBe("precious");
    expect((await box.ok(["list", "c", "--out", "c.jsonl", "--force"])).record.records).toBe(25);
    expect(readdirSync(box.cwd)).toEqual(["c.jsonl"]);
  });
});

describe("formats", () => {
  const documents = { "c/a": { name: "東京", n: 0.5 }, "c/b": { name: "=x\u001b[2J\u009b" } };
  const withoutTimes = (text) => text.replace(/ *,?(updateTime|\d{4}-\S+Z)/g, "");

  it("lines up a table, and lets no control character reach the terminal", async () => {
    const box = await database(undefined, documents);
    expect(withoutTimes((await box.ok(["list", "c", "--format", "table"])).stdout).split("\n")).toEqual([
      "path  n    name",
      "c/a   0.5  東京",
      'c/b        "=x\\u001b[2J\\u009b"',
      "",
    ]);
    for (const format of ["json", "pretty", "csv"]) {
      expect((await box.ok(["list", "c", "--format", format])).stdout.replaceAll("\n", "")).not.toMatch(
        /\p{Cc}/u,
      );
    }
    expect((await box.ok(["get", "c/b"])).record.data).toEqual(documents["c/b"]);
  });

  it("keeps CSV pure, with formulas as text and the cursor on stderr", async () => {
    const { stdout, stderr } = await (await database(undefined, { "c/a": { v: "=1" }, "c/b": {} })).ok([
      "list",
      "c",
      "--format",
      "csv",
      "--limit",
      "1",
    ]);
    expect([withoutTimes(stdout), JSON.parse(stderr).more]).toEqual(["path,v\nc/a,'=1\n", true]);
  });

  it("writes CSV to a file named so, unless --format says otherwise", async () => {
    const box = await database(undefined, { "c/a": { v: "x" } });
    await box.ok(["list", "c", "--out", "sheet.CSV"]);
    await box.ok(["list", "c", "--out", "lines.csv", "--format", "json"]);
    expect(withoutTimes(box.read("sheet.CSV"))).toBe("path,v\nc/a,x\n");
    expect(JSON.parse(box.read("lines.csv")).data).toEqual({ v: "x" });
  });
});

it.each([
  [["qeury", "c"], "Did you mean query?"],
  [["query", "c", "--wher", "a == 1"], "Did you mean --where?"],
  [["query", "c", "--format", "tabel"], "Did you mean table?"],
  [["query", "c", "--where", "a", "==", "1"], "Put quotes around"],
  [["export", "c", "--out", "c.tsv"], ".csv"],
  [["set", "c/d", "--data", "@absent.json"], "Check the path"],
])("answers %j with the hint %j", async (args, hint) => {
  expect(await (await database()).run(args)).toMatchObject({
    code: 2,
    error: { hint: expect.stringContaining(hint) },
  });
});

it("takes a whole record of get for its data, unless it is wrapped in $map", async () => {
  const box = await database(undefined, { "c/d": { n: 9007199254740993n } });
  const { stdout } = await box.ok(["get", "c/d"]);
  await box.ok(["set", "c/d", "--data", "-"], { stdin: stdout });
  await box.ok(["create", "c/e", "--data", stdout]);
  await box.ok(["create", "c/f", "--data", `{"$map":${stdout}}`]);
  const data = { n: 9007199254740993n };
  expect(await box.contents("c")).toEqual({
    d: data,
    e: data,
    f: { path: "c/d", data, updateTime: expect.any(String) },
  });
});

it("does not take --dry-run for the value of a flag that an unset variable left bare", async () => {
  const box = await database();
  box.write("f.jsonl", { n: 1 });
  expect(await box.run(["import", "f.jsonl", "--into", "--dry-run"])).toMatchObject({
    code: 2,
    error: { message: "--into needs a value" },
  });
  await box.ok(["import", "f.jsonl", "--into=--dry-run"]);
  expect(Object.values(await box.contents("--dry-run"))).toEqual([{ n: 1n }]);
});

it("names the place of a fault in the config file, and refuses a later version or a misspelt guard", async () => {
  const box = await database();
  for (const [config, message] of [
    ['{"env":\n{,}}', /config.json: line 2, column 2/],
    [{ version: 2 }, /only version 1/],
    [{ env: { QUIVER_READ_ONLY: "ture" } }, /neither on nor off/],
  ]) {
    box.writeConfig(config);
    expect(await box.run(["set", "c/d", "--data", "{}"])).toMatchObject({
      code: 2,
      error: { message: expect.stringMatching(message) },
    });
  }
});
