import { expect, it } from "vitest";
import { replyError } from "../support/loopback.ts";
import { database, onEachEmulator, pages } from "./support/firestore.ts";
import { asSent, sdkRequest } from "./support/pipeline.ts";
import { answer, relay } from "./support/relay.ts";

const ORDERS = ["pipeline", '[{"collection":"orders"}]'];
const executionTime = "2026-01-02T03:04:05.000006Z";
const stream = (response, ...replies) => answer(response, { status: 200, text: JSON.stringify(replies) });
const edition =
  (databaseEdition) =>
  ({ response }) =>
    answer(response, { status: 200, text: JSON.stringify({ name: "d", databaseEdition }) });

onEachEmulator("pipeline", (emulator) => {
  it("says that it needs an Enterprise database", async () => {
    const box = await database(emulator);
    expect(await box.run(ORDERS)).toMatchObject({ code: 5, error: { code: "NEEDS_ENTERPRISE" } });
  });
});

it("blames the edition on Standard, and only there", async () => {
  const box = await database();
  const executePipeline = ({ response }) => replyError(response, 400, "FAILED_PRECONDITION", "no");
  const proxy = await relay(box, { executePipeline, database: edition("STANDARD") });
  expect((await box.run(ORDERS)).error).toMatchObject({
    code: "NEEDS_ENTERPRISE",
    hint: expect.stringContaining("BigQuery"),
  });
  proxy.faults.database = edition("ENTERPRISE");
  expect((await box.run(ORDERS)).error).toMatchObject({ code: "FAILED_PRECONDITION", message: "no" });
});

it("sends the library's request in read-only mode, and prints exact values", async () => {
  const box = await database();
  const fields = { big: { integerValue: "9007199254740993" }, mean: { doubleValue: 2 } };
  const name = `projects/${box.project}/databases/(default)/documents/orders/o1`;
  const proxy = await relay(box, {
    executePipeline: ({ response, count }) =>
      count === 1
        ? replyError(response, 503, "UNAVAILABLE", "later")
        : stream(response, { executionTime }, { results: [{ fields }, { name, updateTime: executionTime }] }),
  });
  const { stdout } = await box.ok([...ORDERS, "--all"], { env: { QUIVER_READ_ONLY: "1" } });
  expect(stdout).toBe(
    `{"data":{"big":9007199254740993,"mean":2.0}}\n{"path":"orders/o1","data":{},"updateTime":"${executionTime}"}\n`,
  );
  const { url, json } = proxy.requests.at(-1);
  expect([url, Object.keys(json)]).toEqual([
    expect.stringMatching(/\/documents:executePipeline$/),
    ["structuredPipeline"],
  ]);
  expect(asSent(json.structuredPipeline)).toEqual(sdkRequest(box.db, box.db.pipeline().collection("orders")));
});

it("asks for one page, and for the next at the same instant", async () => {
  const box = await database();
  const rows = (length) => Array.from({ length }, () => ({ fields: {} }));
  const proxy = await relay(box, {
    executePipeline: ({ response, count }) =>
      stream(response, { results: rows(count === 1 ? 21 : 3), executionTime }),
  });
  expect((await pages(box, ORDERS)).map(({ length }) => length)).toEqual([20, 3]);
  const orders = box.db.pipeline().collection("orders");
  expect(proxy.requests.map(({ json }) => [asSent(json.structuredPipeline), json.readTime])).toEqual([
    [sdkRequest(box.db, orders.limit(21)), undefined],
    [sdkRequest(box.db, orders.offset(20).limit(21)), executionTime],
  ]);
});

it("fails, and repeats no row, when the stream breaks", async () => {
  const box = await database();
  const broken = { error: { code: 503, status: "UNAVAILABLE", message: "gone" } };
  await relay(box, { executePipeline: ({ response }) => stream(response, { results: [{}] }, broken) });
  expect(await box.run(ORDERS)).toMatchObject({ code: 6, records: [{ data: {} }] });
});

it("prints the plan", async () => {
  const box = await database();
  const data = { "@type": "type.googleapis.com/google.protobuf.StringValue", value: "Scan orders" };
  const proxy = await relay(box, {
    executePipeline: ({ response }) => stream(response, { results: [{}] }, { explainStats: { data } }),
  });
  expect((await box.ok([...ORDERS, "--analyze"])).record).toEqual({ plan: "Scan orders" });
  const explainOptions = { mode: "analyze", outputFormat: "text" };
  expect(asSent(proxy.requests[0].json.structuredPipeline)).toEqual(
    sdkRequest(box.db, box.db.pipeline().collection("orders"), { explainOptions }),
  );
});

it("sends no stage that writes, and an unknown one only in a read-only transaction", async () => {
  const box = await database();
  const proxy = await relay(box);
  const nested = (stage) =>
    JSON.stringify([{ collection: "a" }, { union: [{ collection: "b" }, { stage }] }]);
  expect(await box.run(["pipeline", nested("delete")])).toMatchObject({ code: 9 });
  expect(proxy.counts).toEqual({});
  const { body } = (await box.ok(["pipeline", nested("later"), "--dry-run"])).record;
  expect(body.newTransaction).toEqual({ readOnly: {} });
});
