import { describe, expect, it } from "vitest";
import { replyJson } from "../support/loopback.ts";
import { asProduction, database } from "./support/firestore.ts";
import { relay } from "./support/relay.ts";

const errorInfo = (reason) => [{ "@type": "type.googleapis.com/google.rpc.ErrorInfo", reason }];
const refuse =
  (code, status, message, details) =>
  ({ response }) =>
    replyJson(response, { error: { code, status, message, details } }, code);

describe("a unique index", () => {
  const duplicate = refuse(409, "ALREADY_EXISTS", "Duplicate values are found for unique index.");

  it.each([
    [["create", "users/new", "--data", '{"email":"a@b.c"}']],
    [["set", "users/new", "--data", '{"email":"a@b.c"}', "--no-undo"]],
    [["update", "users/bob", "--data", '{"email":"a@b.c"}']],
    [["batch", "--data", '[{"op":"set","path":"users/new","data":{}},{"op":"delete","path":"users/bob"}]']],
  ])("is named as the cause where it refuses %j", async (args) => {
    const box = await database(asProduction, { "users/bob": {} });
    const proxy = await relay(box, { commit: duplicate });
    const { code, error } = await box.run(args);
    expect([code, error.code, error.retryable]).toEqual([5, "UNIQUE_INDEX_VIOLATION", false]);
    expect(error.message).not.toContain("already exists");
    expect(error.hint).toContain(`fs-admin list-indexes --project ${box.project}`);
    expect(proxy.counts.commit).toBe(1);
    expect((await box.ok(["history"])).records).toEqual([]);
  });

  it.each(["a unique index", "read time before"])("is not read into the id %j", async (id) => {
    const box = await database(asProduction, { [`c/${id}`]: {} });
    expect((await box.run(["create", `c/${id}`, "--data", "{}"])).error.code).toBe("ALREADY_EXISTS");
  });
});

it.each([
  {
    cause: "Datastore mode",
    reply: refuse(
      400,
      "FAILED_PRECONDITION",
      "The Cloud Firestore API is not available for Firestore in Datastore Mode database projects/p/databases/(default).",
    ),
    code: 5,
    hint: /Datastore mode.*--database.*fs-admin list-databases --project demo-/,
  },
  {
    cause: "a database for MongoDB clients",
    reply: refuse(
      400,
      "FAILED_PRECONDITION",
      "Access to this database via the Firestore in Native mode API is disabled.",
    ),
    code: 5,
    hint: /MongoDB clients only.*fs-admin list-databases/,
  },
  {
    cause: "an unknown project",
    reply: refuse(
      403,
      "PERMISSION_DENIED",
      "Permission denied on resource project p.",
      errorInfo("CONSUMER_INVALID"),
    ),
    code: 3,
    hint: /no role would help.*gcloud projects list/,
  },
])("tells the real fix for $cause, on a read and on a write", async ({ reply, code, hint }) => {
  const box = await database(asProduction);
  await relay(box, { runQuery: reply, commit: reply });
  for (const args of [
    ["list", "c"],
    ["set", "c/d", "--data", "{}"],
  ])
    expect(await box.run(args)).toMatchObject({ code, error: { hint: expect.stringMatching(hint) } });
});

it.each([
  {
    flags: ["--near", "[1,2]", "--near-field", "v"],
    reply: refuse(
      400,
      "FAILED_PRECONDITION",
      "Cannot compute cosine distance against a vector with a magnitude of zero.",
      errorInfo("COSINE_DISTANCE_ON_ZERO_VECTOR"),
    ),
    hint: /only zeros.*--distance euclidean/,
  },
  {
    flags: ["--explain"],
    reply: refuse(
      400,
      "INVALID_ARGUMENT",
      "Explain options are not supported in RunQuery API for Enterprise edition. Please use the ExecutePipeline API instead.",
    ),
    hint: /Enterprise.*Leave out --explain/,
  },
])("says why production refuses query $flags", async ({ flags, reply, hint }) => {
  const box = await database(asProduction);
  await relay(box, { runQuery: reply });
  expect((await box.run(["query", "c", ...flags])).error.hint).toMatch(hint);
});

describe("delete, where subcollections cannot be listed", () => {
  it.each([
    ["refused", refuse(400, "INVALID_ARGUMENT", "not supported")],
    ["never answered", () => {}],
  ])("deletes, can be undone, and claims no empty list: %s", async (_, listCollectionIds) => {
    const box = await database(asProduction, { "c/d": { v: "kept" }, "c/d/s/x": {} });
    await relay(box, { listCollectionIds });
    const { record, notices } = await box.ok(["delete", "c/d"]);
    expect(record).toEqual({ path: "c/d", existed: true, undo: expect.any(String) });
    expect(notices).toEqual([expect.stringMatching(/may remain.*fs-data delete c\/d --recursive/)]);
    expect(await box.stored("c/d")).toBeUndefined();
    await box.ok(["undo", record.undo]);
    expect(await box.stored("c/d")).toEqual({ v: "kept" });
  });

  it("sends the write and the listing side by side", async () => {
    const box = await database(asProduction, { "c/d": {}, "c/d/s/x": {} });
    const [listing, write] = [Promise.withResolvers(), Promise.withResolvers()];
    const meeting = (own, other) => (exchange) => {
      own.resolve();
      return other.promise.then(exchange.pass);
    };
    await relay(box, { listCollectionIds: meeting(listing, write), commit: meeting(write, listing) });
    expect((await box.ok(["delete", "c/d"])).record.subcollections).toEqual(["s"]);
  });
});

it("takes --if-exists on update", async () => {
  const box = await database(undefined, { "c/d": {} });
  await box.ok(["update", "c/d", "--data", '{"v":"new"}', "--if-exists"]);
  expect((await box.run(["update", "c/x", "--data", '{"v":"new"}', "--if-exists"])).code).toBe(4);
  expect(await box.contents("c")).toEqual({ d: { v: "new" } });
});
