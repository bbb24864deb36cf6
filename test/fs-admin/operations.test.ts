import { describe, expect, it } from "vitest";
import { until } from "../support/sandbox.ts";
import { runExample } from "../support/skill-page.ts";
import { packed } from "./fake/protos.ts";
import { fakeAdmin, hintedCommand, refusing } from "./fake/server.ts";
import { DEFAULT } from "./fake/state.ts";

const EXPORT = "export gs://bucket/a";

describe("a long operation", () => {
  it("prints its id and returns, without --wait", async () => {
    const { ok, calls } = await fakeAdmin();
    expect((await ok(EXPORT)).record).toMatchObject({
      operation: "op1",
      kind: "export",
      done: false,
      state: "PROCESSING",
    });
    expect(calls).toHaveLength(1);
  });

  it("prints its id before it ends, and its progress while it runs", async () => {
    const { box, state } = await fakeAdmin();
    state.ending = "never";
    const { soFar, done } = box.start("set-ttl logs at --yes --wait".split(" "));
    await until(() =>
      soFar().stderr.includes('{"progress":"update-field op1: PROCESSING","done":50,"total":100}'),
    );
    expect(soFar().record.operation).toBe("op1");
    state.ending = "succeed";
    const { code, records } = await done;
    expect([code, records[1]]).toMatchObject([
      0,
      { done: true, state: "SUCCESSFUL", documents: { done: 100, total: 100 } },
    ]);
  });

  it("fails the command when it fails, and can still be read", async () => {
    const { ok, run, state } = await fakeAdmin();
    state.ending = "fail";
    const { code, error } = await run(`${EXPORT} --wait`);
    expect([code, error]).toMatchObject([
      1,
      { code: "OPERATION_FAILED", message: "export op1 failed: too many index entries" },
    ]);
    expect((await run("wait-operation op1")).code).toBe(1);
    expect((await ok("get-operation op1")).record).toMatchObject({
      state: "FAILED",
      error: { code: "FAILED_PRECONDITION" },
    });
  });

  it("fails whoever waits for it when it is cancelled", async () => {
    const { ok, run, sent, state } = await fakeAdmin();
    state.ending = "never";
    const waiting = run(`${EXPORT} --wait`);
    await until(() => sent("GetOperation").length > 0);
    expect((await ok("cancel-operation op1")).record.state).toBe("CANCELLED");
    expect((await waiting).error.code).toBe("OPERATION_CANCELLED");
    expect((await run("cancel-operation op1")).code).toBe(5);
  });

  it("outlives --max-wait, and the hint picks it up in its own database", async () => {
    const { run, box, changes, state } = await fakeAdmin();
    state.ending = "never";
    state.nextId = () => "-starts-with-a-dash";
    const { code, error } = await run("clone-database (default) orders --max-wait 1ms");
    expect([code, error.code, error.retryable]).toEqual([6, "STILL_RUNNING", false]);
    state.ending = "succeed";
    expect((await runExample(box, "fs-admin", hintedCommand(error))).record.result.id).toBe("orders");
    expect(changes()).toEqual(["CloneDatabase"]);
  });

  it("outlives Ctrl-C, which says how to go on waiting", async () => {
    const { box, changes, sent, state } = await fakeAdmin();
    state.ending = "never";
    const { child, done } = box.start([...EXPORT.split(" "), "--wait"]);
    await until(() => sent("GetOperation").length > 0);
    child.kill("SIGINT");
    const { code, error } = await done;
    expect([code, hintedCommand(error)]).toEqual([130, "fs-admin wait-operation op1 --project demo-app"]);
    expect(changes()).toEqual(["ExportDocuments"]);
  });

  it("is followed through polls that fail for a moment", async () => {
    const { ok, faults } = await fakeAdmin();
    faults.GetOperation = refusing(503, "UNAVAILABLE", { times: 2 });
    expect((await ok(`${EXPORT} --wait`)).records.at(-1).state).toBe("SUCCESSFUL");
  });
});

describe("list-operations", () => {
  it("lists running ones, then the finished ones that the server hides, over all pages", async () => {
    const { ok, state } = await fakeAdmin();
    const start = () => state.start(DEFAULT, "ImportDocumentsMetadata", {}, () => undefined);
    Array.from({ length: 3 }, start);
    state.settle();
    Array.from({ length: 3 }, start);
    const ids = async (line) => (await ok(line)).records.map(({ operation }) => operation).join();
    expect(await ids("list-operations --state running")).toBe("op4,op5,op6");
    expect(await ids("list-operations --state done")).toBe("op1,op2,op3");
    state.emptyPages = 12;
    expect(await ids("list-operations")).toBe("op4,op5,op6,op1,op2,op3");
  });

  it("shows an operation of a kind newer than the client", async () => {
    const { ok, state } = await fakeAdmin();
    const name = `${DEFAULT}/operations/new`;
    state.operations.set(name, { operation: { name, metadata: packed("ReshardMetadata", { shards: 3 }) } });
    expect((await ok("list-operations")).record).toEqual({
      operation: "new",
      database: "(default)",
      done: false,
      state: "PROCESSING",
    });
  });
});
