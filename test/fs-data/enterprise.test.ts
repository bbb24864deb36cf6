import { describe, expect, it } from "vitest";
import { replyError, replyJson } from "../support/loopback.ts";
import { asProduction, database, numbered, onEachEmulator, pages } from "./support/firestore.ts";
import { answer, relay } from "./support/relay.ts";

const edition =
  (databaseEdition) =>
  ({ request, response }) =>
    replyJson(response, { name: request.url.slice("/v1/".length), databaseEdition });
const refused = ({ response }) => replyError(response, 400, "INVALID_ARGUMENT", "not supported");
const denied = ({ response }) => replyError(response, 403, "PERMISSION_DENIED");

/** Neither emulator stores what only Enterprise does, so the relay swaps `wire` for `stored` and back. */
function swapping(wire, stored) {
  const swap = async ({ request, response, forward }) => {
    const reply = await forward(JSON.parse(request.text.replaceAll(wire, stored)));
    answer(response, { ...reply, text: reply.text.replaceAll(stored, wire) });
  };
  return { database: edition("ENTERPRISE"), commit: swap, batchWrite: swap, batchGet: swap, runQuery: swap };
}

describe("a document over 1 MiB", () => {
  const text = "x".repeat(2_000_000);

  it("is set, exported, imported, copied and put back on Enterprise", async () => {
    const box = await database(asProduction);
    await relay(box, swapping(text, "THE-LONG-TEXT"));
    await box.ok(["set", "c/d", "--data", "-"], { stdin: JSON.stringify({ text }) });
    await box.ok(["export", "c", "--out", "c.jsonl"]);
    await box.ok(["import", "c.jsonl", "--into", "imported"]);
    await box.ok(["copy", "c", "copied"]);
    await box.ok(["undo", (await box.ok(["delete", "c/d"])).record.undo]);
    for (const collection of ["c", "imported", "copied"])
      expect(await box.contents(collection)).toEqual({ d: { text: "THE-LONG-TEXT" } });
  });

  it("is set at 15 MB, more than a batch may take", async () => {
    const box = await database(asProduction);
    const longest = "x".repeat(15_000_000);
    await relay(box, swapping(longest, "THE-LONG-TEXT"));
    await box.ok(["set", "c/d", "--data", "-"], { stdin: JSON.stringify({ text: longest }) });
    expect(await box.stored("c/d")).toEqual({ text: "THE-LONG-TEXT" });
  });

  it("stops an import into Standard before its first write", async () => {
    const box = await database(asProduction);
    const proxy = await relay(box, { database: edition("STANDARD") });
    box.write("in.jsonl", `{"n":1}\n${JSON.stringify({ text })}\n`);
    const { code, error } = await box.run(["import", "in.jsonl", "--into", "c"]);
    expect([code, error.message]).toEqual([2, expect.stringMatching(/line 2: .*1048576 bytes on Standard/)]);
    expect(proxy.counts.batchWrite).toBeUndefined();
  });

  it("is refused past 16 MiB with no request", async () => {
    const box = await database(asProduction);
    const proxy = await relay(box);
    const stdin = JSON.stringify({ text: "x".repeat(17_000_000) });
    const { code, error } = await box.run(["set", "c/d", "--data", "-"], { stdin });
    expect([code, error.message, proxy.requests]).toEqual([2, expect.stringContaining("16777216"), []]);
  });
});

onEachEmulator("Standard's limit on a document", (emulator) => {
  it.each([1_100_000, 5_000_000])("is named where the server refuses %i bytes", async (length) => {
    const box = await database(emulator);
    const stdin = JSON.stringify({ text: "x".repeat(length) });
    expect(await box.run(["set", "c/d", "--data", "-"], { stdin })).toMatchObject({
      code: 2,
      error: { message: expect.stringContaining("1048576 bytes on Standard"), retryable: false },
    });
  });
});

it("carries a BSON value through get, export, import and undo, and merges it whole", async () => {
  const box = await database(asProduction);
  const proxy = await relay(box, swapping("__oid__", "storedOid"));
  const data = {
    id: { __oid__: "507f191e810c19729de860ea" },
    ids: [{ __oid__: "507f191e810c19729de860eb" }],
  };
  await box.ok(["set", "c/d", "--merge", "--data", JSON.stringify(data)]);
  const commit = proxy.requests.find(({ url }) => url.endsWith(":commit"));
  expect(commit.json.writes[0].updateMask).toEqual({ fieldPaths: ["id", "ids"] });
  await box.ok(["export", "c", "--out", "c.jsonl"]);
  await box.ok(["import", "c.jsonl", "--into", "imported"]);
  await box.ok(["undo", (await box.ok(["delete", "c/d"])).record.undo]);
  expect((await box.ok(["get", "c/d", "imported/d"])).records.map((record) => record.data)).toEqual([
    data,
    data,
  ]);
});

describe("a filter that a document without the field can match", () => {
  const orderOf = ({ json }) => json.structuredQuery.orderBy.map(({ field }) => field.fieldPath);

  it.each([
    ["ENTERPRISE", ["--where", "a != 1"], ["__name__"], 1],
    ["ENTERPRISE", ["--where", "a not-in [1] and b > 1"], ["b", "__name__"], 1],
    ["ENTERPRISE", ["--where", "a > 1 or b == 1"], ["__name__"], 1],
    ["STANDARD", ["--where", "a != 1"], ["a", "__name__"], 1],
    ["ENTERPRISE", ["--where", "a != 1", "--order-by", "a"], ["a", "__name__"], undefined],
    ["ENTERPRISE", ["--where", "a > 1"], ["a", "__name__"], undefined],
  ])("on %s, %j is ordered by %j", async (name, flags, order, asked) => {
    const box = await database(asProduction);
    const runQuery = ({ response }) => replyJson(response, []);
    const proxy = await relay(box, { database: edition(name), runQuery });
    await box.ok(["query", "c", ...flags]);
    expect(orderOf(proxy.requests.find(({ url }) => url.endsWith(":runQuery")))).toEqual(order);
    expect(proxy.counts.database).toBe(asked);
  });

  it("pages through documents that lack the field", async () => {
    const box = await database(asProduction, { "c/a": { v: 2 }, "c/b": {}, "c/c": { v: null }, "c/d": {} });
    // On Enterprise all four match, so the emulator is asked without the filter.
    const runQuery = async ({ request, response, forward }) =>
      answer(
        response,
        await forward({ structuredQuery: { ...request.json.structuredQuery, where: undefined } }),
      );
    await relay(box, { database: edition("ENTERPRISE"), runQuery });
    const found = await pages(box, ["query", "c", "--where", "v != 1", "--limit", "1"]);
    expect(found.flat().map(({ path }) => path)).toEqual(["c/a", "c/b", "c/c", "c/d"]);
  });

  it("asks for the edition before it watches", async () => {
    const box = await database(asProduction);
    const proxy = await relay(box, { database: denied });
    // The relay speaks no gRPC, so the watch gets no further.
    const { notices } = await box.run(["watch", "c", "--where", "v != 1", "--timeout", "1s", "--for", "1s"]);
    expect([proxy.counts.database, notices[0]]).toEqual([1, expect.stringContaining("as on Standard")]);
  });

  it("says what is left out where the edition may not be read", async () => {
    const box = await database(asProduction, { "c/a": { v: 2 } });
    await relay(box, { database: denied });
    const { record, notices } = await box.ok(["query", "c", "--where", "v != 1"]);
    expect([record.path, notices]).toEqual(["c/a", [expect.stringContaining("as on Standard")]]);
  });
});

it("prints a sum of nothing as 0, and an average of nothing as null", async () => {
  const box = await database(asProduction);
  const runAggregationQuery = ({ request, response }) => {
    const { aggregations } = request.json.structuredAggregationQuery;
    const aggregateFields = Object.fromEntries(aggregations.map(({ alias }) => [alias, { nullValue: null }]));
    replyJson(response, [{ result: { aggregateFields } }]);
  };
  await relay(box, { runAggregationQuery });
  expect((await box.ok(["aggregate", "c", "--sum", "n", "--avg", "n"])).record).toEqual({
    sum: { n: 0 },
    avg: { n: null },
  });
});

onEachEmulator("where showMissing is refused", (emulator) => {
  const tree = {
    "c/A": { n: 1 },
    "c/A/s/x": {},
    ...numbered("c/b/runs", 7),
    "c/b2": { n: 2 },
    "c/z/s/x/t/y": {},
  };

  it("list --show-missing gives the same rows, whole or by cursor", async () => {
    const box = await database(emulator, { ...tree, "b😀/x": {}, "c2/x": {} });
    const args = ["list", "c", "--show-missing"];
    const { records } = await box.ok(args);
    expect(records.map(({ path }) => path)).toEqual(["c/A", "c/b", "c/b2", "c/z"]);
    await relay(box, { list: refused });
    expect((await box.ok(args)).records).toEqual(records);
    expect((await pages(box, [...args, "--limit", "1"])).flat()).toEqual(records);
  });

  it("schema describes the documents, with or without their subcollections", async () => {
    const box = await database(emulator, { ...tree, "logs/x/runs/r": {} });
    const proxy = await relay(box, { list: refused });
    const described = {
      path: "c",
      sampled: 2,
      fields: { n: { types: ["integer"], present: 100, example: 1 } },
    };
    expect((await box.ok(["schema", "c"])).record).toEqual({ ...described, subcollections: ["s"] });
    expect((await box.ok(["schema", "logs"])).record).toMatchObject({ sampled: 0, subcollections: ["runs"] });
    proxy.faults.listCollectionIds = refused;
    const { record, notices } = await box.ok(["schema", "c"]);
    expect([record, notices]).toEqual([described, [expect.stringContaining("could not be listed")]]);
    expect((await box.run(["schema", "none"])).code).toBe(4);
  });
});
