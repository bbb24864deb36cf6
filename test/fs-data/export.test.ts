import { readdirSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { Timestamp } from "@google-cloud/firestore";
import { parse } from "csv-parse/sync";
import * as fc from "fast-check";
import { expect, it } from "vitest";
import { comparable, documentData, id } from "./support/arbitrary.ts";
import { database, numbered, onEachEmulator } from "./support/firestore.ts";
import { first, relay } from "./support/relay.ts";

const pathsIn = (text) =>
  text
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).path);

onEachEmulator("export", (emulator) => {
  it("gives identical files after a wipe and an import, for every type, odd ids and missing parents", async () => {
    const box = await database(emulator);
    const drawn = await fc.sample(fc.tuple(id, id, id, fc.boolean(), documentData), { numRuns: 150 });
    const tree = Object.fromEntries(
      drawn.map(([a, b, c, deep, data]) => [deep ? `top/${a}/${b}/${c}` : `top/${a}`, data.sdk(box.db)]),
    );
    await box.seed(tree);
    await box.ok(["set", "other/d", "--data", '{"whole":1.0,"eight":"8","empty":""}']);

    expect((await box.ok(["export", "--out", "first.jsonl"])).record.exported).toBe(
      Object.keys(tree).length + 1,
    );
    for (const collection of ["top", "other"]) await box.ok(["delete", collection, "--recursive", "--yes"]);
    expect(await box.db.listCollections()).toEqual([]);
    await box.ok(["import", "first.jsonl"]);
    await box.ok(["export", "--out", "second.jsonl"]);

    expect(box.read("second.jsonl")).toBe(box.read("first.jsonl"));
    for (const tag of ["timestamp", "reference", "geo", "bytes", "vector", "double", "map"])
      expect(box.read("first.jsonl")).toContain(`{"$${tag}":`);
    const stored = await box.db.getAll(...Object.keys(tree).map((path) => box.db.doc(path)));
    expect(stored.map((doc) => comparable(doc.data()))).toEqual(Object.values(tree).map(comparable));
    expect(await box.stored("other/d")).toEqual({ whole: 1, eight: "8", empty: "" });
  });

  it("includes the child of a missing parent, and nothing from a neighbouring collection", async () => {
    const box = await database(emulator, { "logs/x/runs/r": { ok: true }, "logs2/y": {}, "log/z": {} });
    await box.ok(["export", "logs", "--recursive", "--out", "logs.jsonl"]);
    expect(box.read("logs.jsonl")).toBe('{"path":"logs/x/runs/r","data":{"ok":true}}\n');
  });

  it("takes the filters, with what lies below each match, all from one instant", async () => {
    const box = await database(emulator, { ...numbered("c", 3), "c/i0000/s/a": {}, "c/i0002/s/b": {} });
    await relay(
      box,
      { runQuery: ({ count, pass }) => (count > 1 ? box.seed({ "c/i0002/s/late": {} }).then(pass) : pass()) },
      emulator,
    );
    await box.ok(["export", "c", "--where", "n > 0", "--recursive", "--out", "some.jsonl"]);
    expect(pathsIn(box.read("some.jsonl"))).toEqual(["c/i0001", "c/i0002", "c/i0002/s/b"]);
  });
});

it("compresses by extension, and import takes that back into another collection", async () => {
  const documents = numbered("c", 600, (n) => ({ n, text: "x".repeat(1000) }));
  const box = await database(undefined, { ...documents, "c/i0000/s/a": { deep: true } });
  await box.ok(["export", "c", "--recursive", "--out", "c.jsonl.gz"]);
  expect(pathsIn(gunzipSync(box.read("c.jsonl.gz", null)).toString())).toHaveLength(601);
  await box.ok(["import", "c.jsonl.gz", "--into", "backup/today/c"]);
  expect(await box.contents("backup/today/c")).toEqual(await box.contents("c"));
  expect(await box.stored("backup/today/c/i0000/s/a")).toEqual({ deep: true });
});

it("writes CSV in which a formula stays text, and import reads that back", async () => {
  const a = { "=head": "=1+1", path: "'@x", note: 'say "hi",\nthen go', n: -5n, at: new Timestamp(0, 0) };
  const box = await database(undefined, { "c/a": a, "c/b": { list: [1n] } });
  await box.ok(["export", "c", "--out", "c.csv"]);
  expect(parse(box.read("c.csv"))).toEqual([
    ["path", "'=head", "at", "list", "n", "note", "data.path"],
    ["c/a", "'=1+1", "1970-01-01T00:00:00Z", "", "-5", a.note, "''@x"],
    ["c/b", "", "", "[1]", "", "", ""],
  ]);
  await box.ok(["delete", "c", "--recursive", "--yes"]);
  await box.ok(["import", "c.csv", "--infer", "--types", "list:json"]);
  expect(await box.contents("c")).toEqual({ a, b: { list: [1n] } });
});

it("replaces a file only with --force, and reads nothing before it knows", async () => {
  const box = await database(undefined, { "c/a": {} });
  const proxy = await relay(box);
  box.write("c.jsonl", "precious");
  expect((await box.run(["export", "c", "--out", "c.jsonl"])).code).toBe(5);
  expect([box.read("c.jsonl"), proxy.requests]).toEqual(["precious", []]);
  await box.ok(["export", "c", "--out", "c.jsonl", "--force"]);
  expect(pathsIn(box.read("c.jsonl"))).toEqual(["c/a"]);
});

/** Ends a query's stream after two replies, as production does once their read time has expired. */
function expiring(message) {
  const tooOld = { error: { code: 400, status: "FAILED_PRECONDITION", message } };
  return async ({ forward, response }) =>
    response.end(JSON.stringify([...JSON.parse((await forward()).text).slice(0, 2), tooOld]));
}

it("carries on at its read time when the first stream's own snapshot expires", async () => {
  const box = await database(undefined, numbered("c", 9));
  await relay(box, { runQuery: first(1, expiring("The requested snapshot version is too old.")) });
  await box.ok(["export", "c", "--out", "c.jsonl"]);
  expect(pathsIn(box.read("c.jsonl"))).toEqual(Object.keys(numbered("c", 9)));
});

it.each(["The requested 'read_time' is too old.", "The requested snapshot version is too old."])(
  "fails and leaves no file when it outlasts the read-time window: %s",
  async (message) => {
    const box = await database(undefined, numbered("c", 9));
    await relay(box, { runQuery: expiring(message) });
    const { code, error } = await box.run(["export", "c", "--out", "c.jsonl"]);
    expect([code, error.hint, readdirSync(box.cwd)]).toEqual([
      5,
      expect.stringContaining("fs-admin export"),
      [],
    ]);
  },
);
