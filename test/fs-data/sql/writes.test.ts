import { FieldValue, GeoPoint, Timestamp } from "@google-cloud/firestore";
import { expect, it } from "vitest";
import { database, numbered, onEachEmulator } from "../support/firestore.ts";
import { killAt, relay } from "../support/relay.ts";
import { shop } from "./shop.ts";

const write = async (box, statement, ...flags) =>
  (await box.ok(["sql-write", statement, "--yes", ...flags])).record;

it("copies every type exactly, and makes typed values", async () => {
  const box = await database();
  const values = {
    big: 2n ** 63n - 1n,
    nan: Number.NaN,
    time: new Timestamp(1, 2000),
    ref: box.db.doc("c/b"),
    bytes: Buffer.from([0, 255]),
    geo: new GeoPoint(1.5, 2),
    vector: FieldValue.vector([1, 2]),
    list: [1n, 0.1, null, { $timestamp: "not one" }],
    map: { $x: true },
    nothing: null,
    text: "a\0'😀",
  };
  await box.seed({ "c/a": values });
  const copies = Object.keys(values).map((name) => `copy.${name} = ${name}`);
  await write(
    box,
    `UPDATE c SET ${copies}, made = json_array(2.0, 2, TRUE, big > 1, timestamp('1970-01-01'), reference('c/b'))`,
  );
  const { copy, made } = await box.stored("c/a");
  expect({ ...copy, ref: copy.ref.path }).toEqual({ ...values, ref: "c/b" });
  expect([...made.slice(0, 5), made[5].path]).toEqual([2, 2n, true, true, new Timestamp(0, 0), "c/b"]);
});

it("computes from the old document, and writes only the fields that change", async () => {
  const box = await database(undefined, {
    "c/a": { x: 1n, y: "two", m: { keep: 1n, drop: 2n }, "a.b": 1n, same: 5n },
    "c/b": { same: 5n },
  });
  const proxy = await relay(box);
  const record = await write(
    box,
    'UPDATE c SET x = y, y = x, m.drop = remove(), m.new = x + 1, "a.b" = "a.b" * 1.0, same = 5',
  );
  expect(record).toMatchObject({ updated: 1, unchanged: 1 });
  expect(await box.contents("c")).toEqual({
    a: { x: "two", y: 1n, m: { keep: 1n, new: 2n }, "a.b": 1, same: 5n },
    b: { same: 5n },
  });
  const [sent] = proxy.requests.find(({ url }) => url.endsWith(":batchWrite")).json.writes;
  expect(sent.updateMask.fieldPaths).toEqual(["`a.b`", "m.drop", "m.new", "x", "y"]);
});

it("stores null only where the statement or the document says null", async () => {
  const box = await database(undefined, {
    "c/a": { s: "", t: "x", u: 1n, n: 5n },
    "c/b": { s: "Keep", n: "A" },
  });
  await write(
    box,
    "UPDATE c SET s = nullif(s, ''), t = CASE WHEN t = 'x' THEN NULL ELSE t END, u = iif(u = 1, remove(), u), n = lower(n), fresh = 1 WHERE fresh IS NULL",
  );
  expect(await box.contents("c")).toEqual({
    a: { s: null, t: null, n: 5n, fresh: 1n },
    b: { s: "Keep", n: "a", fresh: 1n },
  });
});

it("follows the hint for a value that a missing field would wipe out", async () => {
  const box = await shop();
  const { code, error } = await box.run(["sql-write", "UPDATE customers SET phone = phone_number", "--yes"]);
  expect([code, error.message, error.hint]).toEqual([
    2,
    expect.stringContaining("customers/bob"),
    expect.stringContaining("coalesce(…, phone)"),
  ]);
  await write(box, "UPDATE customers SET phone = coalesce(phone_number, phone)");
  expect(Object.values(await box.contents("customers")).map(({ phone }) => phone)).toEqual(["01", "02", 33n]);
});

it("stops before any write at a value that cannot be converted or stored", async () => {
  const box = await database(undefined, {
    "c/a": { v: "2026-01-02", n: "1", m: {} },
    "c/z": { v: "soon", n: "1x", m: 5 },
  });
  const proxy = await relay(box);
  for (const [change, words] of [
    ["v = timestamp(v)", 'c/z: timestamp(v): "soon" is not a time'],
    ["n = CAST(n AS INTEGER)", 'c/z: CAST(n AS INTEGER): "1x" is not a number'],
    ["n = n + 1", "is not a number"],
    ["v = reference(v)", "is not a document's path"],
    ["m.k = 1", "would replace it with a map"],
    ["v = json_array(json_array(1))", "directly inside an array"],
    ["v = 1, v.k = 2", "overlaps"],
    ["__name__ = 'x'", "cannot be assigned"],
    ["vv = remove()", "has the field vv"],
    ["v = lower(remove())", "no value to compute with"],
    ["k = o.n FROM c o", "joined to several rows"],
  ]) {
    const { code, error } = await box.run(["sql-write", `UPDATE c SET ${change}`, "--yes"]);
    expect([code, error.message]).toEqual([2, expect.stringContaining(words)]);
  }
  expect(proxy.counts.batchWrite).toBeUndefined();
  await write(box, "UPDATE c SET v = timestamp(v) WHERE timestamp(v) IS NOT NULL");
  expect((await box.stored("c/a")).v).toEqual(Timestamp.fromDate(new Date("2026-01-02")));
});

it("takes subqueries, FROM and LIMIT, and one undo brings deleted documents back whole", async () => {
  const box = await shop();
  await write(
    box,
    "UPDATE customers AS c SET c.orders = (SELECT count(*) FROM orders WHERE customer = c.__path__)",
  );
  expect(Object.values(await box.contents("customers")).map(({ orders }) => orders)).toEqual([2n, 0n, 1n]);
  await write(
    box,
    "UPDATE orders SET buyer = c.name FROM customers c WHERE customer = c.__path__ ORDER BY total DESC LIMIT 2",
  );
  expect(Object.values(await box.contents("orders")).map(({ buyer }) => buyer)).toEqual([
    "Ada",
    undefined,
    "ÉMILE Zola",
    undefined,
  ]);
  const before = (await box.ok(["get", "orders/o4"])).record.data;
  const { deleted, undo } = await write(
    box,
    "DELETE FROM orders WHERE customer NOT IN (SELECT __path__ FROM customers)",
  );
  expect([deleted, await box.stored("orders/o4")]).toEqual([1, undefined]);
  await box.ok(["undo", undo]);
  expect((await box.ok(["get", "orders/o4"])).record.data).toEqual(before);
});

onEachEmulator("sql-write", (emulator) => {
  const INCREMENT = ["sql-write", "UPDATE c SET n = n + 1", "--yes"];
  const numbers = async (box) => Object.values(await box.contents("c")).map(({ n }) => Number(n));

  it("adds one to each document once across a kill, and one undo takes it all back", async () => {
    const box = await database(emulator, numbered("c", 600));
    const start = await numbers(box);
    expect((await box.run([...INCREMENT, "--resume"])).error.code).toBe("NOTHING_TO_RESUME");
    await killAt(box, await relay(box), INCREMENT, { method: "batchWrite", nth: 2 });
    expect((await box.run(INCREMENT)).error.code).toBe("UNFINISHED_RUN");
    const { record } = await box.ok([...INCREMENT, "--resume"]);
    await box.ok([...INCREMENT, "--resume"]);
    expect([record.updated, await numbers(box)]).toEqual([600, start.map((n) => n + 1)]);
    await box.ok(["undo", record.undo]);
    expect(await numbers(box)).toEqual(start);
  });

  it("leaves alone a document that another writer changed after it was read", async () => {
    const box = await database(emulator, numbered("c", 3));
    const batchWrite = async ({ pass }) => {
      await box.seed({ "c/i0001": { n: 100 } });
      await pass();
    };
    await relay(box, { batchWrite });
    expect(await box.run(INCREMENT)).toMatchObject({ code: 8, record: { updated: 2, failed: 1 } });
    expect(await numbers(box)).toEqual([1, 100, 3]);
  });
});
