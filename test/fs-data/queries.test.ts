import { FieldValue, Timestamp } from "@google-cloud/firestore";
import { describe, expect, it, onTestFinished } from "vitest";
import { installedEmulators, startLocalFirestore } from "../../src/firestore/emulator/local-firestore.ts";
import { replyJson } from "../support/loopback.ts";
import { database, numbered, onEachEmulator, pages } from "./support/firestore.ts";
import { relay } from "./support/relay.ts";

async function people(emulator) {
  const box = await database(emulator);
  const joined = (date) => Timestamp.fromDate(new Date(date));
  await box.seed({
    "users/ada": {
      age: 36,
      plan: "pro",
      tags: ["x", "y"],
      admin: true,
      joined: joined("2025-05-01"),
      boss: null,
      score: Number.NaN,
    },
    "users/bob": {
      age: 21,
      plan: "free",
      tags: ["y"],
      admin: false,
      joined: joined("2026-02-01"),
      boss: box.db.doc("users/ada"),
      score: 1.5,
    },
    "users/cy": { age: 17, plan: "team", tags: [], code: "8", "a.b": "it's" },
    "trips/t1/costs/c1": { eur: 5 },
    "trips/t2/costs/c2": { eur: 7.5 },
  });
  return {
    ...box,
    ids: async (...args) => (await box.paths(["query", ...args])).map((path) => path.split("/").at(-1)),
  };
}

onEachEmulator("query", (emulator) => {
  it("matches with every operator and every kind of value", async () => {
    const box = await people(emulator);
    const cases = {
      "age == 21": ["bob"],
      "age != 21": ["cy", "ada"],
      "age < 21": ["cy"],
      "age<=21": ["cy", "bob"],
      "age > 21": ["ada"],
      "age >= 21.0": ["bob", "ada"],
      'plan in ["pro","team"]': ["ada", "cy"],
      "plan not-in [pro, team]": ["bob"],
      "tags array-contains y": ["ada", "bob"],
      "tags array-contains-any [x, z]": ["ada"],
      "admin == true": ["ada"],
      "joined > 2026-01-01T01:00:00+01:00": ["bob"],
      'joined == {"$timestamp":"2025-05-01T00:00:00Z"}': ["ada"],
      'boss == {"$reference":"users/ada"}': ["bob"],
      "boss == null": ["ada"],
      "boss != null": ["bob"],
      'score == {"$double":"NaN"}': ["ada"],
      'code == "8"': ["cy"],
      '`a.b` == "it\'s"': ["cy"],
      "__name__ in [ada, cy]": ["ada", "cy"],
      'age >= 21 and (plan in ["pro","team"] or boss == {"$reference":"users/ada"})': ["bob", "ada"],
      "plan == team or plan == pro and age == 21": ["cy"],
    };
    for (const [where, expected] of Object.entries(cases))
      expect(await box.ids("users", "--where", where), where).toEqual(expected);
    expect(await box.ids("users", "--where", "age > 17", "--where", "age < 36")).toEqual(["bob"]);
  });

  it("queries a subcollection, or every collection of that id", async () => {
    const box = await people(emulator);
    expect(await box.ids("trips/t1/costs")).toEqual(["c1"]);
    expect(await box.ids("costs", "--group", "--order-by", "eur desc")).toEqual(["c2", "c1"]);
  });

  it("orders, skips, and starts and ends at given values", async () => {
    const box = await people(emulator);
    const byAge = (...flags) => box.ids("users", "--order-by", "age", ...flags);
    expect(await byAge("--offset", "1", "--limit", "1")).toEqual(["bob"]);
    expect(await byAge("--start-at", "[21]", "--end-before", "[36]")).toEqual(["bob"]);
    expect(await byAge("--start-after", "[17]", "--end-at", "[36]")).toEqual(["bob", "ada"]);
  });

  it("pages through ties once each, ordered by a field that is not selected, applying --offset once", async () => {
    const documents = numbered("c", 25, (n) => ({ n, rank: n % 3 }));
    const box = await database(emulator, documents);
    const paged = await pages(box, [
      "query",
      "c",
      "--order-by",
      "rank desc",
      "--select",
      "n",
      "--offset",
      "2",
      "--limit",
      "7",
    ]);
    const expected = Object.values(documents)
      .sort((a, b) => b.rank - a.rank || b.n - a.n)
      .slice(2);
    expect(paged.flat().map(({ data }) => data)).toEqual(expected.map(({ n }) => ({ n })));
    expect(paged.map((page) => page.length)).toEqual([7, 7, 7, 2]);
  });

  it("counts, sums and averages what the filters match", async () => {
    const box = await people(emulator);
    expect((await box.ok(["count", "users", "--where", "age >= 21"])).stdout).toBe('{"count":2}\n');
    const { stdout } = await box.ok([
      "aggregate",
      "users",
      "--count",
      "--sum",
      "age",
      "--avg",
      "age",
      "--where",
      "age < 30",
    ]);
    expect(stdout).toBe('{"count":2,"sum":{"age":38},"avg":{"age":19.0}}\n');
    expect((await box.ok(["aggregate", "costs", "--group", "--sum", "eur"])).record).toEqual({
      sum: { eur: 12.5 },
    });
  });

  it.skipIf(emulator.kind === "fireemu")("finds the nearest vectors, with their distances", async () => {
    const at = (...numbers) => ({ v: FieldValue.vector(numbers), kind: "note" });
    const box = await database(emulator, { "n/far": at(9, 9), "n/near": at(1, 0), "n/mid": at(3, 4) });
    const flags = [
      "--near",
      '{"$vector":[0,0]}',
      "--near-field",
      "v",
      "--distance",
      "euclidean",
      "--select",
      "kind",
      "--limit",
      "2",
    ];
    expect((await box.ok(["query", "n", ...flags])).records).toEqual([
      { path: "n/near", data: { kind: "note" }, updateTime: expect.any(String), distance: 1 },
      { path: "n/mid", data: { kind: "note" }, updateTime: expect.any(String), distance: 5 },
    ]);
  });

  it("says why nothing matched where a type or a name is the likely cause", async () => {
    const box = await people(emulator);
    const why = async (...args) => (await box.ok(args)).notices.join();
    expect(await why("query", "users", "--where", "code == 8")).toMatch(
      /code is stored as string, such as "8", but the filter gives number/,
    );
    expect(await why("count", "users", "--where", 'age == "21"')).toMatch(
      /age is stored as integer.*gives string/,
    );
    expect(await why("query", "users", "--where", "joined > 2026-01-01")).toMatch(
      /stored as timestamp.*gives string/,
    );
    expect(await why("query", "users", "--where", "Plan == pro")).toMatch(
      /has the field Plan. Did you mean plan\?/,
    );
    expect(await why("query", "users", "--order-by", "agee")).toMatch(/Did you mean age\?/);
    expect(await why("query", "users", "--where", "tags == x")).toMatch(/use array-contains/);
    expect(await why("query", "user", "--where", "age == 1")).toMatch(
      /user holds no documents. Did you mean users\?/,
    );
    expect(await why("query", "users", "--where", "age == 99")).toBe("");
  });
});

it("refuses a cursor from another query", async () => {
  const box = await database(undefined, numbered("c", 3));
  const { cursor } = (await box.ok(["query", "c", "--limit", "1"])).records[1];
  const result = await box.run(["query", "c", "--order-by", "n", "--cursor", cursor]);
  expect(result).toMatchObject({ code: 2, error: { message: expect.stringContaining("another query") } });
});

it.each([
  ["age >= ", "column 8: expected a value"],
  ["age 21", "column 5: expected an operator"],
  ["(age > 1 or b == 2", "column 19: expected"],
  ["name == Ada King", 'column 13: expected "and", "or" or the end'],
  ["a in 5", "takes a list"],
  [`a in [${[...Array(6).keys()]}] and b in [${[...Array(6).keys()]}]`, "36 alternatives"],
])("explains the fault in --where %j", async (where, message) => {
  const { code, error } = await (await database()).run(["query", "c", "--where", where]);
  expect([code, error.message]).toEqual([2, expect.stringContaining(message)]);
});

it("prints the plan that the server sends for --explain, and says so where it sends none", async () => {
  const box = await database();
  expect(await box.run(["query", "c", "--explain"])).toMatchObject({
    stdout: "",
    code: expect.toBeOneOf([1, 2]),
  });
  const explainMetrics = { planSummary: { indexesUsed: [{ properties: "(__name__ ASC)" }] } };
  const proxy = await relay(box, { runQuery: ({ response }) => replyJson(response, [{ explainMetrics }]) });
  expect((await box.ok(["query", "c", "--explain"])).record).toEqual(explainMetrics);
  await box.ok(["query", "c", "--analyze"]);
  expect(proxy.requests.map(({ json }) => json.explainOptions)).toEqual([
    { analyze: false },
    { analyze: true },
  ]);
});

describe("a missing index", () => {
  it("keeps the message of an error wrapped in an array, and decodes its link into the hint", async () => {
    const { protos } = await import("@google-cloud/firestore-api");
    const index = protos.google.firestore.admin.v1.Index.fromObject({
      name: "projects/p/databases/(default)/collectionGroups/posts/indexes/_",
      queryScope: "COLLECTION_GROUP",
      fields: [
        { fieldPath: "tags", arrayConfig: "CONTAINS" },
        { fieldPath: "`first name`", order: "DESCENDING" },
        { fieldPath: "__name__", order: "DESCENDING" },
      ],
    });
    const encoded = Buffer.from(protos.google.firestore.admin.v1.Index.encode(index).finish()).toString(
      "base64url",
    );
    const message = `The query requires an index. You can create it here: https://console.firebase.google.com/v1/r/project/p/firestore/indexes?create_composite=${encoded}`;
    const box = await database();
    await relay(box, {
      runQuery: ({ response }) =>
        replyJson(response, [{ error: { code: 400, status: "FAILED_PRECONDITION", message } }], 400),
    });
    expect(await box.run(["query", "posts", "--project", "p", "--database", "db2"])).toMatchObject({
      code: 5,
      error: {
        message,
        hint: "fs-admin create-index posts --group --field tags:contains --field '`first name`:desc' --project p --database db2",
      },
    });
  });

  it.skipIf(!installedEmulators().includes("fireemu"))(
    "derives from the query the index that a strict server asks for",
    async () => {
      const strict = await startLocalFirestore("fireemu", { strict: true });
      onTestFinished(() => strict.stop());
      const box = await database(strict);
      for (const [args, fields] of [
        [["query", "c", "--where", "a == 1", "--order-by", "b desc"], "--field a:asc --field b:desc"],
        [["query", "c", "--where", "t contains x and n > 1"], "--field t:contains --field n:asc"],
        [["count", "c", "--where", "a in [1,2] and n > 1"], "--field a:asc --field n:asc"],
        [["query", "c", "--group", "--order-by", "a"], "--group --field a:asc"],
      ]) {
        const { code, error } = await box.run(args);
        expect([code, error.hint]).toEqual([5, `fs-admin create-index c ${fields} --project ${box.project}`]);
      }
    },
  );
});
