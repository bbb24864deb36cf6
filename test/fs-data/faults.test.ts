import { describe, expect, it } from "vitest";
import { freePort } from "../../src/firestore/emulator/local-firestore.ts";
import { replyError } from "../support/loopback.ts";
import { until } from "../support/sandbox.ts";
import { database, numbered } from "./support/firestore.ts";
import { first, loseReply, relay } from "./support/relay.ts";

const failing =
  (code, status) =>
  ({ response }) =>
    replyError(response, code, status);
const increment = ["update", "c/d", "--data", '{"n":{"$increment":1}}'];

describe("a read", () => {
  it.each([
    ["a 503", failing(503, "UNAVAILABLE")],
    ["a 429", failing(429, "RESOURCE_EXHAUSTED")],
    ["a proxy's HTML", ({ response }) => response.writeHead(502).end("<html><h1>Bad Gateway</h1></html>")],
    ["a reset", ({ reset }) => reset()],
  ])("is tried again after %s", async (_, fault) => {
    const box = await database(undefined, { "c/d": { v: 1 } });
    const proxy = await relay(box, { batchGet: first(2, fault) });
    expect((await box.ok(["get", "c/d"])).record.data).toEqual({ v: 1 });
    expect(proxy.counts.batchGet).toBe(3);
  });

  it("exits 6 when the tries are spent, and at once where the server asks for a long wait", async () => {
    const box = await database();
    const proxy = await relay(box, { batchGet: failing(503, "UNAVAILABLE") });
    expect(await box.run(["get", "c/d"])).toMatchObject({ code: 6, error: { retryable: true } });
    const details = [{ "@type": "type.googleapis.com/google.rpc.RetryInfo", retryDelay: "90s" }];
    proxy.faults.batchGet = ({ response }) =>
      replyError(response, 429, "RESOURCE_EXHAUSTED", "slow down", details);
    expect(await box.run(["get", "c/d"])).toMatchObject({ code: 6, error: { retryAfterSeconds: 90 } });
    expect(proxy.counts.batchGet).toBe(6);
  });

  it("is not tried again after a refusal, and names a disabled API's fix", async () => {
    const box = await database();
    const details = [
      {
        "@type": "type.googleapis.com/google.rpc.ErrorInfo",
        reason: "SERVICE_DISABLED",
        metadata: { service: "firestore.googleapis.com" },
      },
    ];
    const proxy = await relay(box, {
      batchGet: ({ response }) => replyError(response, 403, "PERMISSION_DENIED", "off", details),
    });
    const { code, error } = await box.run(["get", "c/d"]);
    expect([code, error.hint]).toEqual([
      3,
      expect.stringContaining("gcloud services enable firestore.googleapis.com"),
    ]);
    expect(proxy.counts.batchGet).toBe(1);
  });

  it("times out on a silent server, and ends on Ctrl-C", async () => {
    const box = await database();
    const proxy = await relay(box, { runQuery: () => {} });
    expect(await box.run(["list", "c", "--timeout", "200ms"])).toMatchObject({
      code: 6,
      error: { code: "DEADLINE_EXCEEDED" },
    });
    const before = proxy.requests.length;
    const { child, done } = box.start(["list", "c", "--out", "list.jsonl"]);
    await until(() => proxy.requests.length > before);
    child.kill("SIGINT");
    expect(await done).toMatchObject({ code: 130, error: { code: "INTERRUPTED" } });
    expect(box.exists("list.jsonl")).toBe(false);
  });

  it("says to start the emulator where nothing listens", async () => {
    const { code, error } = await (await database()).run([
      "get",
      "c/d",
      "--emulator",
      `127.0.0.1:${await freePort()}`,
    ]);
    expect([code, error.hint]).toEqual([6, expect.stringContaining("Start the emulator")]);
  });
});

describe("a query cut in mid-stream", () => {
  const head = (text) => text.slice(0, Math.floor(text.length * 0.4));
  it.each([
    ["a dropped connection", (response, text) => response.write(head(text), () => response.socket.destroy())],
    ["an array that is never closed", (response, text) => response.end(head(text))],
    [
      "an error after some rows",
      (response, text) =>
        response.end(
          JSON.stringify([...JSON.parse(text).slice(0, 9), { error: { code: 503, status: "UNAVAILABLE" } }]),
        ),
    ],
  ])("by %s resumes with no row lost or doubled, at the same instant", async (_, cut) => {
    const documents = numbered("c", 60, (n) => ({ n, rank: n % 4, text: "é😀" }));
    const box = await database(undefined, documents);
    const fault = async ({ request, forward, response, count }) => {
      // Once rows have arrived the instant is fixed, and a later document must not show.
      if (request.json.readTime) await box.seed({ [`c/late${count}`]: { n: -1, rank: 3 } });
      const { text } = await forward();
      cut(response.writeHead(200), text);
    };
    const proxy = await relay(box, { runQuery: first(3, fault) });
    const { records } = await box.ok(["query", "c", "--order-by", "rank", "--offset", "3", "--limit", "57"]);
    expect(records.map(({ data }) => data)).toEqual(
      Object.values(documents)
        .sort((a, b) => a.rank - b.rank)
        .slice(3),
    );
    expect(proxy.counts.runQuery).toBe(4);
  });
});

describe("a write", () => {
  it.each([
    ["a lost reply", loseReply],
    [
      "a 503 sent after it was applied",
      async (exchange) => (await exchange.forward()) && failing(503, "UNAVAILABLE")(exchange),
    ],
  ])("that increments is not repeated after %s, and says that its outcome is unknown", async (_, fault) => {
    const box = await database(undefined, { "c/d": { n: 0 } });
    const proxy = await relay(box, { commit: first(1, fault) });
    const { code, error } = await box.run(increment);
    expect([code, error.code, error.retryable]).toEqual([1, "OUTCOME_UNKNOWN", false]);
    expect(error.hint).toContain("fs-data get c/d");
    expect([proxy.counts.commit, await box.stored("c/d")]).toEqual([1, { n: 1n }]);
    await box.ok(["undo", error.undo]);
    expect(await box.stored("c/d")).toEqual({ n: 0n });
  });

  it.each([
    [429, "RESOURCE_EXHAUSTED"],
    [409, "ABORTED"],
  ])("that increments is sent again after a %i, which applies nothing", async (code, status) => {
    const box = await database(undefined, { "c/d": { n: 0 } });
    await relay(box, { commit: first(2, failing(code, status)) });
    await box.ok(increment);
    expect(await box.stored("c/d")).toEqual({ n: 1n });
  });

  it.each([[["set", "c/d", "--data", '{"n":7}']], [["delete", "c/d"]]])(
    "that is safe to repeat is resent, and can still be undone: %j",
    async (args) => {
      const box = await database(undefined, { "c/d": { n: 0 } });
      const proxy = await relay(box, { commit: first(1, loseReply) });
      const { undo } = (await box.ok(args)).record;
      expect(proxy.counts.commit).toBe(2);
      await box.ok(["undo", undo]);
      expect(await box.stored("c/d")).toEqual({ n: 0n });
    },
  );

  it("that creates a generated id never makes two documents", async () => {
    const box = await database();
    await relay(box, { commit: first(1, loseReply) });
    const { error } = await box.run(["create", "c", "--data", "{}"]);
    const ids = Object.keys(await box.contents("c"));
    expect(ids).toHaveLength(1);
    expect(error).toMatchObject({ code: "OUTCOME_UNKNOWN", hint: expect.stringContaining(`c/${ids[0]}`) });
  });
});

it("does not send an increment again where a reused connection is closed in good order", async () => {
  const box = await database(undefined, { "c/d": { n: 0 } });
  const hangUp = ({ forward, response }) => forward().then(() => response.socket.end());
  await relay(box, { commit: first(1, hangUp) });
  const { error } = await box.run(["update", "c/d", "--data", '{"n":{"$increment":1}}']);
  expect([error?.code, await box.stored("c/d")]).toEqual(["OUTCOME_UNKNOWN", { n: 1n }]);
});
