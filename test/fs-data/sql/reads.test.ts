import { describe, expect, it } from "vitest";
import { replyError } from "../../support/loopback.ts";
import { sandbox, until } from "../../support/sandbox.ts";
import { database, numbered, pages } from "../support/firestore.ts";
import { answer, relay } from "../support/relay.ts";
import { rows, shop } from "./shop.ts";

/** Sixty documents behind a relay that counts those it passes on. */
async function counted(faults = {}) {
  const box = await database(
    undefined,
    numbered("c", 60, (n) => ({ n: BigInt(n), kind: n % 20 ? "plain" : "rare", other: "x" })),
  );
  const sent = { documents: 0 };
  const runQuery = async ({ response, forward }) => {
    const reply = await forward();
    sent.documents += JSON.parse(reply.text).filter(({ document }) => document).length;
    answer(response, reply);
  };
  return { box, sent, proxy: await relay(box, { runQuery, ...faults }) };
}

describe("what is read", () => {
  it.each([
    ["SELECT n FROM c WHERE kind = 'rare'", [[0], [20], [40]], 3],
    ["SELECT n FROM c WHERE n BETWEEN 7 AND 8", [[7], [8]], 2],
    ["SELECT n FROM c WHERE __name__ IN ('i0003', 'none')", [[3]], 1],
    ["SELECT n FROM c LIMIT 1 OFFSET 1", [[1]], 2],
    ["SELECT n FROM c ORDER BY n DESC LIMIT 2", [[59], [58]], 4],
    ["SELECT count(*) FROM c", [[60]], 0],
    ["SELECT count(*) FROM c WHERE kind = 'plain'", [[57]], 1],
    ["SELECT a.n FROM c a JOIN c b ON a.n = b.n + 1 WHERE a.kind = 'rare' AND b.n = 19", [[20]], 4],
  ])("for %s", async (statement, expected, documents) => {
    const { box, sent } = await counted();
    expect([await rows(box, statement), sent.documents]).toEqual([expected, documents]);
  });

  it("is only the fields used, and all tables as they stood at the first count", async () => {
    const box = await shop();
    const runQuery = async ({ pass }) => {
      await box.seed({ "customers/ada": { name: "Changed" }, "orders/late": { total: 1000 } });
      await pass();
    };
    const proxy = await relay(box, { runQuery });
    expect(await rows(box, "SELECT (SELECT sum(total) FROM orders), min(c.name) FROM customers c")).toEqual([
      [53.5, "Ada"],
    ]);
    const queries = proxy.requests.flatMap(({ json }) => json.structuredQuery ?? []);
    expect(queries.map(({ select }) => select.fields.map(({ fieldPath }) => fieldPath)).sort()).toEqual([
      ["total"],
      ["total", "name"],
    ]);
  });

  it("is counted first and refused above the cap, by flag or setting, with a hint that works", async () => {
    const { box, sent } = await counted();
    const command = ["sql", "SELECT sum(n) AS s FROM c"];
    const env = { QUIVER_SQL_MAX_READS: "59" };
    const { code, error } = await box.run(command, { env });
    expect([code, error.code]).toEqual([9, "TOO_MANY_READS"]);
    expect((await box.run(["sql-write", "DELETE FROM c", "--yes", "--max-reads", "59"])).code).toBe(9);
    expect((await box.run(command, { env: { QUIVER_MAX_READS: "59" } })).code).toBe(2);
    expect(sent.documents).toBe(0);
    const flags = /--max-reads \d+$/.exec(error.hint)[0].split(" ");
    expect((await box.ok([...command, ...flags], { env })).record).toEqual({ s: 1770 });
  });

  it("is shown by --explain, which reads no document", async () => {
    const { box, sent } = await counted();
    expect((await box.ok(["sql", "SELECT n FROM c WHERE kind = 'rare'", "--explain"])).record).toEqual({
      tables: [{ table: "c", fields: ["n", "kind"], queries: [{ where: 'kind == "rare"', documents: 3 }] }],
      reads: 3,
      maxReads: 10000,
    });
    expect(sent.documents).toBe(0);
  });

  it("widens where an index is missing", async () => {
    const runAggregationQuery = ({ request, response, pass }) =>
      /"kind"/.test(request.text) && /"n"}/.test(request.text)
        ? replyError(response, 400, "FAILED_PRECONDITION", "The query requires an index.")
        : pass();
    const { box, sent } = await counted({ runAggregationQuery });
    const { records, notices } = await box.ok(["sql", "SELECT n FROM c WHERE kind = 'rare' AND n > 30"]);
    expect([records, sent.documents, notices[0]]).toEqual([
      [{ n: 40 }],
      3,
      expect.stringContaining("no index"),
    ]);
  });

  it("gives the same count where != also matches a missing field, as on Enterprise", async () => {
    const box = await shop();
    const unfiltered = async ({ request, response, forward }) =>
      answer(
        response,
        await forward(JSON.parse(request.text, (key, value) => (key === "where" ? undefined : value))),
      );
    await relay(box, { runQuery: unfiltered, runAggregationQuery: unfiltered });
    expect(await rows(box, "SELECT count(*) FROM customers WHERE tier != 'basic'")).toEqual([[1]]);
  });

  it("is nothing for a statement that cannot run", async () => {
    const { box, proxy } = await counted();
    for (const statement of ["SELECT nope(n) FROM c", "SELECT n FROM c WHERE sum(n) > 1", "DELETE FROM c"])
      expect((await box.run(["sql", statement])).code).toBe(2);
    expect(proxy.requests).toEqual([]);
  });
});

describe("a filter that Firestore takes", () => {
  it("hides no misspelt name, and makes no field unknown that only other documents have", async () => {
    const box = await shop();
    const hintFor = async (statement) => {
      const { code, error } = await box.run(["sql", statement]);
      return [code, error.hint.split("?")[0]];
    };
    expect(await hintFor("SELECT count(*) FROM orders WHERE Status = 'paid'")).toEqual([
      2,
      "Did you mean status",
    ]);
    expect(await hintFor("SELECT count(*) FROM Orders")).toEqual([2, "Did you mean orders"]);
    expect(await rows(box, "SELECT placed FROM orders WHERE total = 1")).toEqual([[null]]);
  });

  it("hides no value that only its type keeps from matching", async () => {
    const box = await database(undefined, { "c/a": { n: 7 }, "c/b": { n: "7" } });
    for (const test of ["n = 7", "n > 5", "n = '7'"]) {
      const { records, notices } = await box.ok(["sql", `SELECT n FROM c WHERE ${test}`]);
      expect([records.length, notices[1]]).toEqual([1, expect.stringContaining("cannot be compared")]);
    }
  });
});

it("pages through one answer, though the documents change between pages", async () => {
  const box = await database(undefined, numbered("c", 45));
  const command = ["sql", "SELECT n FROM c ORDER BY n DESC"];
  const { records } = await box.ok(command);
  const { cursor } = records.pop();
  await box.seed({ "c/new": { n: 100 } });
  const rest = (await pages(box, [...command, "--cursor", cursor])).flat();
  expect([...records, ...rest].map(({ n }) => n)).toEqual(Array.from({ length: 45 }, (_, at) => 44 - at));
  expect((await box.run(["sql", "SELECT n FROM c", "--cursor", cursor])).code).toBe(2);
});

it("takes its statement from a file or stdin, and is a read in read-only mode", async () => {
  const box = await shop();
  const statement = "-- How many?\r\nSELECT count(*) AS n FROM orders;\r\n";
  const env = { QUIVER_READ_ONLY: "1" };
  box.write("q.sql", `\ufeff${statement}`);
  expect((await box.ok(["sql", "@q.sql"], { env })).record).toEqual({ n: 4 });
  expect((await box.ok(["sql", "-"], { env, stdin: statement })).record).toEqual({ n: 4 });
  expect((await box.run(["sql-write", "DELETE FROM orders", "--yes"], { env })).error.code).toBe("READ_ONLY");
  expect((await box.ok(["sql", "SELECT status, total FROM orders WHERE 0", "--format", "csv"])).stdout).toBe(
    "status,total\n",
  );
});

it("gives the same answer on an export, or on plain rows, with no project or credentials", async () => {
  const [box, offline] = [await shop(), await sandbox("fs-data")];
  await box.ok(["export", "--out", "shop.jsonl.gz"]);
  const command = ["sql", "SELECT * FROM orders o JOIN customers c ON o.customer = c.__path__"];
  const fromFile = await offline.ok([...command, "--from", `${box.cwd}/shop.jsonl.gz`]);
  expect([fromFile.stdout, fromFile.records.length]).toEqual([(await box.ok(command)).stdout, 3]);
  offline.write("people.csv", "name,age\nAda,36\nBob,9\n");
  expect(await rows(offline, "SELECT max(age) FROM people", "--from", "people.csv")).toEqual([[36]]);
});

describe("a statement that never ends", () => {
  const ENDLESS = "WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n FROM r)";

  it.each([
    `${ENDLESS} SELECT count(*) FROM r`,
    "SELECT count(*) FROM c a, c b, c d, c e, c f, c g LEFT JOIN c h ON h.n < 0",
  ])("stops at --timeout: %s", async (statement) => {
    const box = await database(undefined, numbered("c", 60));
    expect(await box.run(["sql", statement, "--timeout", "2s"])).toMatchObject({
      code: 6,
      stdout: "",
      error: { message: expect.stringContaining("still computing") },
    });
  });

  it.each(["ORDER BY 1", ""])("stops when it has outgrown its memory or disk: %s", async (order) => {
    const box = await database();
    const { code, error } = await box.run([
      "sql",
      `${ENDLESS} SELECT zeroblob(1000000) FROM r ${order}`,
      "--all",
      "--timeout",
      "20s",
    ]);
    expect([code, error.code]).toEqual([9, "STATEMENT_TOO_LARGE"]);
  });

  it("ends on Ctrl-C", async () => {
    const box = await database(undefined, { "c/a": { n: 1 } });
    const running = box.start(["sql", `${ENDLESS} SELECT count(*) FROM r, c`]);
    await until(() => running.soFar().stderr.includes("read 1 document"));
    running.child.kill("SIGINT");
    const { code, signal } = await running.done;
    expect([130, "SIGINT"]).toContain(code ?? signal);
  });
});
