import { Timestamp } from "@google-cloud/firestore";
import { expect, it } from "vitest";
import { database, numbered, onEachEmulator, pages, sdkClient } from "./support/firestore.ts";
import { relay } from "./support/relay.ts";

const ada = { name: "Ada", address: { city: "London", zip: "N1" } };

onEachEmulator("reading documents", (emulator) => {
  it("prints several in the order asked, and only the selected fields", async () => {
    const box = await database(emulator, { "users/ada": ada, "users/zed": { name: "Zed" }, "users/bob": {} });
    const { records } = await box.ok([
      "get",
      "users/zed",
      "users/ada",
      "/users/bob",
      "--select",
      "name, address.city",
    ]);
    expect(records.map(({ path, data }) => [path, data])).toEqual([
      ["users/zed", { name: "Zed" }],
      ["users/ada", { name: "Ada", address: { city: "London" } }],
      ["users/bob", {}],
    ]);
  });

  it("exits 4 for a missing document, and 8 where others were found", async () => {
    const box = await database(emulator, { "users/ada": ada });
    expect(await box.run(["get", "users/x"])).toMatchObject({
      code: 4,
      stdout: "",
      error: { code: "NOT_FOUND" },
    });
    const partly = await box.run(["get", "users/x", "users/ada"]);
    expect(partly).toMatchObject({ code: 8, records: [{ path: "users/x", missing: true }, { data: ada }] });
  });

  it("reads an earlier version with --read-time", async () => {
    const box = await database(emulator, { "c/d": { v: "old" } });
    const { updateTime } = (await box.ok(["get", "c/d"])).record;
    await box.seed({ "c/d": { v: "new" } });
    expect((await box.ok(["get", "c/d", "--read-time", updateTime])).record.data).toEqual({ v: "old" });
  });

  it("lists more than 300 documents and collections, whole or by cursor", async () => {
    const documents = numbered("c", 320);
    const children = Object.keys(numbered("p/q", 320));
    const box = await database(emulator, {
      ...documents,
      ...Object.fromEntries(children.map((path) => [`${path}/d`, {}])),
    });
    for (const [command, expected] of [
      [["list", "c"], Object.keys(documents)],
      [["list", "c", "--show-missing"], Object.keys(documents)],
      [["collections", "p/q"], children],
    ]) {
      expect(await box.paths([...command, "--all"])).toEqual(expected);
      expect((await pages(box, [...command, "--limit", "110"])).flat().map(({ path }) => path)).toEqual(
        expected,
      );
      expect((await box.ok(command)).records.slice(19)).toMatchObject([
        { path: expected[19] },
        { more: true },
      ]);
    }
  });

  it("shows a parent that exists only through its subcollections with --show-missing", async () => {
    const box = await database(emulator, { "logs/x/runs/r": {}, "logs/y": {} });
    expect(await box.paths(["list", "logs"])).toEqual(["logs/y"]);
    expect((await box.ok(["list", "logs", "--show-missing"])).records).toMatchObject([
      { path: "logs/x", missing: true },
      { path: "logs/y", data: {} },
    ]);
  });
});

onEachEmulator("writing documents", (emulator) => {
  it("creates with a generated id, and exits 5 rather than overwrite", async () => {
    const box = await database(emulator);
    const { path } = (await box.ok(["create", "users", "--data", '{"v":"first"}'])).record;
    expect(path).toMatch(/^users\/[A-Za-z0-9]{20}$/);
    expect(await box.run(["create", path, "--data", '{"v":"second"}'])).toMatchObject({
      code: 5,
      error: { code: "ALREADY_EXISTS" },
    });
    expect(await box.stored(path)).toEqual({ v: "first" });
  });

  it("replaces, merges, or merges only the named fields", async () => {
    const box = await database(emulator, { "u/a": ada, "u/b": ada, "u/c": ada });
    const data = '{"name":"A","address":{"city":"Bath"}}';
    await box.ok(["set", "u/a", "--data", data]);
    await box.ok(["set", "u/b", "--data", data, "--merge"]);
    await box.ok(["set", "u/c", "--data", data, "--merge-field", "address.city"]);
    expect(await box.contents("u")).toEqual({
      a: { name: "A", address: { city: "Bath" } },
      b: { name: "A", address: { city: "Bath", zip: "N1" } },
      c: { name: "Ada", address: { city: "Bath", zip: "N1" } },
    });
  });

  it("applies every transform, and prints what the counters became", async () => {
    const box = await database(emulator, {
      "c/d": { n: 1, hi: 5, lo: 5, add: ["a"], cut: ["a", "b"], old: 1, kept: true },
    });
    const data = {
      n: { $increment: 0.5 },
      hi: { $maximum: 9 },
      lo: { $minimum: 2 },
      add: { $arrayUnion: ["a", "b"] },
      cut: { $arrayRemove: ["a"] },
      old: { $delete: true },
      "at.time": { $serverTimestamp: true },
    };
    const { record } = await box.ok(["update", "c/d", "--data", JSON.stringify(data)]);
    expect(record.transformed).toMatchObject({ n: 1.5, hi: 9, lo: 2 });
    expect(await box.stored("c/d")).toEqual({
      n: 1.5,
      hi: 9n,
      lo: 2n,
      add: ["a", "b"],
      cut: ["b"],
      kept: true,
      at: { time: expect.any(Timestamp) },
    });
  });

  it("updates and deletes only what exists, and only at the given update time", async () => {
    const box = await database(emulator, { "c/d": { v: 1 } });
    expect((await box.run(["update", "c/x", "--data", '{"v":2}'])).code).toBe(4);
    expect((await box.run(["delete", "c/x", "--if-exists"])).code).toBe(4);
    const stale = ["--if-updated-at", (await box.ok(["get", "c/d"])).record.updateTime];
    const { updateTime } = (await box.ok(["update", "c/d", "--data", '{"v":2}', ...stale])).record;
    expect((await box.run(["update", "c/d", "--data", '{"v":3}', ...stale])).code).toBe(5);
    expect((await box.run(["delete", "c/d", ...stale])).code).toBe(5);
    expect(await box.contents("c")).toEqual({ d: { v: 2n } });
    await box.ok(["delete", "c/d", "--if-updated-at", updateTime]);
    expect(await box.contents("c")).toEqual({});
  });

  it.each([[[]], [["--no-undo"]]])(
    "says whether a deleted document existed and what remains below it %j",
    async (flags) => {
      const box = await database(emulator, { "u/a:1": ada, "u/a:1/orders/o": {} });
      const deleted = await box.ok(["delete", "u/a:1", ...flags]);
      expect(deleted.record).toMatchObject({ existed: true, subcollections: ["orders"] });
      expect(deleted.notices[0]).toContain("fs-data delete u/a:1 --recursive");
      expect((await box.ok(["delete", "u/b", ...flags])).record).toMatchObject({
        existed: false,
        subcollections: [],
      });
    },
  );

  it("applies a batch whole, or not at all", async () => {
    const box = await database(emulator, { "c/a": { n: 5 }, "c/b": {} });
    const writes = [
      { op: "update", path: "c/a", data: { n: { $increment: -2 } } },
      { op: "set", path: "c/a", data: { m: 1 }, merge: true },
      { op: "delete", path: "c/b", ifExists: true },
      { op: "create", path: "c/c", data: { n: 2 } },
    ];
    const { undo } = (await box.ok(["batch", "--data", JSON.stringify(writes)])).record;
    expect((await box.run(["batch", "--data", JSON.stringify(writes)])).code).toBe(4);
    expect(await box.contents("c")).toEqual({ a: { n: 3n, m: 1n }, c: { n: 2n } });
    await box.ok(["undo", undo]);
    expect(await box.contents("c")).toEqual({ a: { n: 5n }, b: {} });
  });

  it("honours a named database in every command", async () => {
    const box = await database(emulator, { "c/default": { n: 100 } });
    const named = (...args) => box.ok([...args, "--database", "second"]);
    box.write("in.jsonl", '{"path":"c/i","data":{"n":4}}');
    await named("create", "c/a", "--data", '{"n":1}');
    await named("set", "c/b", "--data", '{"n":2}');
    await named("update", "c/b", "--data", '{"n":3}');
    await named("batch", "--data", '[{"op":"set","path":"c/x","data":{"n":0}}]');
    await named("import", "in.jsonl");
    await named("copy", "c/i", "d/i");
    await named("update-where", "c", "--where", "n == 4", "--data", '{"n":5}', "--yes");
    await named("delete-where", "c", "--where", "n == 0", "--yes");
    await named("undo", (await named("delete", "c/a")).record.undo);

    const stored = await sdkClient(emulator, box.project, "second").collection("c").get();
    expect(stored.docs.map((doc) => doc.get("n"))).toEqual([1n, 3n, 5n]);
    expect(await box.contents("c")).toEqual({ default: { n: 100n } });
    expect((await named("get", "d/i")).record.data).toEqual({ n: 4 });
    for (const verb of ["list", "query"]) expect((await named(verb, "c")).records).toHaveLength(3);
    expect((await named("watch", "c", "--max-events", "1")).record.path).toBe("c/a");
    expect((await named("collections")).records).toHaveLength(2);
    expect((await named("count", "c")).record).toEqual({ count: 3 });
    expect((await named("aggregate", "c", "--sum", "n")).record).toEqual({ sum: { n: 9 } });
    expect((await named("schema", "c")).record.sampled).toBe(3);
    expect((await named("export", "--out", "out.jsonl")).record.exported).toBe(4);
    expect((await box.ok(["history"])).records).toEqual([]);
  });
});

it("sends for a single write exactly the one commit that --dry-run prints", async () => {
  const box = await database(undefined, { "c/d": {} });
  const proxy = await relay(box);
  const args = ["update", "c/d", "--data", '{"a.b":1.0,"n":{"$increment":1}}'];
  const { record } = await box.ok([...args, "--dry-run"]);
  expect(proxy.requests).toEqual([]);
  await box.ok(args);
  const commits = proxy.requests.filter(({ url }) => url.endsWith(":commit"));
  expect(
    commits.map(({ method, url, json }) => ({ dryRun: true, method, url: proxy.url + url, body: json })),
  ).toEqual([record]);
});

it("takes no time from the local clock: every read time it sends is the server's own", async () => {
  const box = await database(undefined, { "c/d": { v: 1 } });
  const told = [];
  const note = async ({ forward, response }) => {
    const reply = await forward();
    told.push(...[...reply.text.matchAll(/"(?:readTime|commitTime)": ?"([^"]+)"/g)].map(([, time]) => time));
    response.writeHead(reply.status).end(reply.text);
  };
  const proxy = await relay(box, { batchGet: note, commit: note, runQuery: note });
  await box.ok(["update", "c/d", "--data", '{"v":{"$increment":1}}']);
  await box.ok(["export", "c/d", "--recursive", "--out", "out.jsonl"]);
  const micros = (time) =>
    Date.parse(`${time.slice(0, 19)}Z`) * 1000 + Number(time.slice(20, -1).padEnd(6, "0").slice(0, 6));
  const sent = proxy.requests.flatMap(({ json }) => json.readTime ?? []).map(micros);
  expect(sent).toHaveLength(2);
  expect(told.map(micros).flatMap((time) => [time, time - 1])).toEqual(expect.arrayContaining(sent));
});

it("serves the flag form that other skills call", async () => {
  const box = await database();
  const act = (action, ...flags) =>
    box.ok(["--action", action, "--project", box.project, "--database", "(default)", ...flags]);
  const doc = ["--collection", "users", "--doc", "ada"];
  await act("add", ...doc, "--data", '{"gone":true}');
  await act("add", ...doc, "--data", '{"name":"Ada"}');
  await act("update", ...doc, "--data", '{"age":36}');
  await act("update", "--collection=users/ada/orders", "--doc=o1", "--data", '{"total":5}');
  const { path } = (await act("add", "--collection", "users", "--data", '{"name":"New"}')).record;

  expect((await act("get", ...doc)).record.data).toEqual({ name: "Ada", age: 36 });
  expect((await act("list-docs", "--collection", "users")).records.map((r) => r.path).sort()).toEqual(
    [path, "users/ada"].sort(),
  );
  expect((await act("list-collections")).record.id).toBe("users");
  expect((await act("list-collections", ...doc)).record.id).toBe("orders");
  await act("delete", ...doc);
  expect(await box.stored("users/ada")).toBeUndefined();
  expect(await box.run(["--action", "get", "--collection", "users"])).toMatchObject({
    code: 2,
    error: { message: "--action get needs --doc" },
  });
});

it.each(
  [
    [["get", "users"], /names a collection/],
    [["list", "users/ada"], /names a document/],
    [["get", "users/.."], /reserved/],
    [["delete", "users/", "--recursive", "--yes"], /empty part/],
    [["delete", "users"], /names a collection/],
    [["get", "a/b", "--database", "x/../y"], /not a database id/],
    [["get", "a/b", "--project", "p?x=1"], /not a project id/],
    [["get", "a/b", "--emulator", "evil/path"], /not HOST:PORT/],
    [["batch", "--data", '[{"op":"upsert","path":"a/b"}]'], /write 1: op: expected create, set/],
    [["batch", "--data", '[{"op":"set","path":"a/b"}]'], /write 1: data: is missing/],
    [["batch", "--data", JSON.stringify(Array(501).fill({ op: "delete", path: "a/b" }))], /at most 500/],
  ].map(([args, message]) => ({ args, message })),
)("exits 2 without a request where $message", async ({ args, message }) => {
  const box = await database();
  const proxy = await relay(box);
  expect(await box.run(args)).toMatchObject({ code: 2, error: { message: expect.stringMatching(message) } });
  expect(proxy.requests).toEqual([]);
});
