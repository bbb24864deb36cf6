import { statSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { FieldValue, GeoPoint, Timestamp } from "@google-cloud/firestore";
import { describe, expect, it } from "vitest";
import { replyError } from "../support/loopback.ts";
import { database, numbered, onEachEmulator } from "./support/firestore.ts";
import { killAt, relay } from "./support/relay.ts";

const original = {
  big: 9007199254740993n,
  half: 0.5,
  at: new Timestamp(1, 1000),
  geo: new GeoPoint(1, 2),
  bytes: Buffer.from([0, 1]),
  deep: { list: [1n, { x: null }] },
};
const undoId = async (box, ...args) => (await box.ok(args)).record.undo;
const latestId = async (box) => (await box.ok(["history"])).records[0].id;
const increment = ["update", "c/d", "--data", '{"n":{"$increment":1}}'];

onEachEmulator("undo", (emulator) => {
  it.each([
    [["set", "c/d", "--data", '{"a":1}']],
    [
      [
        "update",
        "c/d",
        "--data",
        '{"deep.list":{"$delete":true},"big":{"$increment":1},"at":{"$serverTimestamp":true}}',
      ],
    ],
    [["delete", "c/d"]],
    [["create", "c", "--data", '{"a":1}']],
    [["update-where", "c", "--where", "half > 0", "--data", '{"half":2}', "--yes"]],
    [["delete", "c", "--recursive", "--yes"]],
    [["copy", "c/d", "c/e"]],
  ])("restores the exact earlier documents after %j, and can itself be undone", async (args) => {
    const box = await database(emulator, { "c/d": original });
    const id = await undoId(box, ...args);
    const written = await box.contents("c");
    expect(written).not.toEqual({ d: original });
    const redo = await undoId(box, "undo", id);
    expect(await box.contents("c")).toEqual({ d: original });
    await box.ok(["undo", redo]);
    expect(await box.contents("c")).toEqual(written);
  });

  it("shows under --dry-run the very restores that it would send, and changes nothing", async () => {
    const box = await database(emulator, { "c/kept": original, "c/gone": original });
    const data = [
      { op: "set", path: "c/kept", data: { a: 1 } },
      { op: "delete", path: "c/gone" },
      { op: "create", path: "c/new", data: { a: 1 } },
    ];
    const id = await undoId(box, "batch", "--data", JSON.stringify(data));
    const written = await box.contents("c");
    const { url, body } = (await box.ok(["undo", id, "--dry-run"])).record;
    const forced = (await box.ok(["undo", id, "--dry-run", "--force"])).record.body;
    expect(await box.contents("c")).toEqual(written);
    expect(body.writes.map(({ currentDocument }) => Object.keys(currentDocument))).toEqual([
      ["exists"],
      ["updateTime"],
      ["updateTime"],
    ]);
    expect(forced.writes).toEqual(body.writes.map(({ currentDocument: _, ...write }) => write));

    await fetch(url, {
      method: "POST",
      headers: { authorization: "Bearer owner" },
      body: JSON.stringify(body),
    });
    expect(await box.contents("c")).toEqual({ kept: original, gone: original });
  });

  it("takes back a run of writes, newest first", async () => {
    const box = await database(emulator);
    const ids = [
      await undoId(box, "create", "c/d", "--data", '{"n":1,"at":{"$serverTimestamp":true}}'),
      await undoId(
        box,
        "update",
        "c/d",
        "--data",
        '{"n":{"$increment":1},"tags":{"$arrayUnion":[1,1.0,"a"]}}',
      ),
      await undoId(box, "delete", "c/d"),
    ];
    for (const id of ids.toReversed()) expect((await box.ok(["undo", id])).record.restored).toBe(1);
    expect(await box.contents("c")).toEqual({});
  });

  it("lets twenty processes increment one field, each saving the value just before its own", async () => {
    const box = await database(emulator, { "c/d": { n: 0 } });
    const records = await Promise.all(
      Array.from({ length: 20 }, async () => (await box.ok(increment)).record),
    );
    expect(await box.stored("c/d")).toEqual({ n: 20n });
    for (const { undo, transformed } of records.sort((a, b) => b.transformed.n - a.transformed.n)) {
      await box.ok(["undo", undo]);
      expect(await box.stored("c/d")).toEqual({ n: BigInt(transformed.n - 1) });
    }
  });
});

describe("after a kill", () => {
  it("between the commit and the second read, undo still finds the exact state", async () => {
    const box = await database(undefined, { "c/d": { n: 0 } });
    const proxy = await relay(box, { commit: ({ pass }) => box.seed({ "c/d": { n: 10 } }).then(pass) });
    await killAt(box, proxy, increment, { method: "batchGet", nth: 2 });
    await box.ok(["undo", await latestId(box)]);
    expect(await box.stored("c/d")).toEqual({ n: 10n });
  });

  it("before the reply to a write of the server's time, undo recognises that write", async () => {
    const box = await database(undefined, { "c/d": { n: 0 } });
    await killAt(box, await relay(box), ["update", "c/d", "--data", '{"at":{"$serverTimestamp":true}}'], {
      method: "commit",
    });
    expect((await box.ok(["undo", await latestId(box)])).record.restored).toBe(1);
    expect(await box.stored("c/d")).toEqual({ n: 0n });
  });

  it("before the commit arrived, undo changes nothing, and spares a later writer's work", async () => {
    const box = await database(undefined, { "c/d": { n: 0 } });
    await killAt(box, await relay(box), increment, { method: "commit", meanwhile: () => {} });
    const id = await latestId(box);
    expect((await box.ok(["undo", id])).record).toEqual({ restored: 0, unchanged: 1, skipped: 0 });
    await box.seed({ "c/d": { n: 5 } });
    expect((await box.run(["undo", id])).code).toBe(5);
    expect(await box.stored("c/d")).toEqual({ n: 5n });
  });

  it.each([
    [["create", "c/old", "--data", '{"n":1}'], "commit"],
    [["import", "rows.json", "--into", "c"], "batchWrite"],
  ])("during %j, even --force does not delete a document that was there before", async (args, method) => {
    const box = await database(undefined, { "c/old": { n: 0 } });
    box.write("rows.json", { old: { n: 1 }, fresh: { n: 2 } });
    await killAt(box, await relay(box), args, { method });
    await box.db.doc("c/old").update({ n: 1 });
    const id = await latestId(box);
    expect((await box.ok(["undo", id])).record).toMatchObject({ unchanged: 1, skipped: 0 });
    await box.ok(["undo", id, "--force"]);
    expect(await box.contents("c")).toEqual({ old: { n: 1n } });
  });

  it.each([
    ["FAILED_PRECONDITION", "The requested snapshot version is too old."],
    ["INVALID_ARGUMENT", "Some words that we have never seen."],
  ])(
    "once the server has forgotten the versions (%s), undo needs --force and restores what was read",
    async (status, message) => {
      const box = await database(undefined, { "c/d": { n: 0 } });
      const proxy = await relay(box);
      await killAt(box, proxy, increment, { method: "commit" });
      proxy.faults.batchGet = ({ request, response, pass }) =>
        request.json.readTime ? replyError(response, 400, status, message) : pass();
      const id = await latestId(box);
      expect(await box.run(["undo", id])).toMatchObject({
        code: 5,
        error: { message: expect.stringContaining("never confirmed") },
      });
      await box.ok(["undo", id, "--force"]);
      expect(await box.stored("c/d")).toEqual({ n: 0n });
    },
  );
});

describe("a document that changed since", () => {
  it("is left alone with exit 5, even if it changed back, until --force", async () => {
    const box = await database(undefined, { "c/d": { n: 0 } });
    const id = await undoId(box, ...increment);
    for (const step of [1, -1]) await box.db.doc("c/d").update({ n: FieldValue.increment(step) });
    expect(await box.run(["undo", id])).toMatchObject({
      code: 5,
      record: { restored: 0, conflicts: [{ path: "c/d" }] },
    });
    expect(await box.stored("c/d")).toEqual({ n: 1n });
    await box.ok(["undo", id, "--force"]);
    expect(await box.stored("c/d")).toEqual({ n: 0n });
  });

  it("is not touched, even with --force, by the undo of a write that changed nothing", async () => {
    const box = await database(undefined, { "c/d": { n: 0 } });
    const ids = [await undoId(box, "delete", "c/new"), await undoId(box, "set", "c/d", "--data", '{"n":0}')];
    await box.seed({ "c/d": { n: 1 }, "c/new": { n: 2 } });
    for (const id of ids) {
      expect((await box.ok(["undo", id, "--force"])).record).toEqual({
        restored: 0,
        unchanged: 1,
        skipped: 0,
      });
    }
    expect(await box.contents("c")).toEqual({ d: { n: 1n }, new: { n: 2n } });
  });

  it("gives exit 8 where others were restored, also when it changes during the undo", async () => {
    const box = await database(undefined, numbered("c", 3));
    const proxy = await relay(box);
    const id = await undoId(box, "update-where", "c", "--all", "--data", '{"n":9}', "--yes");
    await box.seed({ "c/i0000": { n: 50 } });
    proxy.faults.batchWrite = ({ pass }) => box.seed({ "c/i0001": { n: 51 } }).then(pass);
    expect(await box.run(["undo", id])).toMatchObject({ code: 8, record: { restored: 1, skipped: 2 } });
    expect(await box.contents("c")).toEqual({ i0000: { n: 50n }, i0001: { n: 51n }, i0002: { n: 2n } });
  });
});

describe("the journal", () => {
  it("lists writes newest first, without those that were refused", async () => {
    const box = await database();
    const created = await undoId(box, "create", "c/d", "--data", "{}");
    await box.run(["create", "c/d", "--data", "{}"]);
    const undone = await undoId(box, "undo", created);
    expect((await box.ok(["history"])).records).toMatchObject([
      { id: undone, command: `undo ${created}` },
      { id: created, command: "create c/d", documents: 1, undoneBy: undone },
    ]);
    expect(statSync(join(box.stateDir, "undo.db")).mode & 0o777).toBe(0o600);
  });

  it("lets an id act only on the endpoint, project and database it came from", async () => {
    const box = await database();
    const id = await undoId(box, "create", "c/d", "--data", "{}");
    const elsewhere = box.env.FIRESTORE_EMULATOR_HOST.replace("127.0.0.1", "localhost");
    for (const flags of [
      ["--project", "other"],
      ["--database", "other"],
      ["--emulator", elsewhere],
    ]) {
      expect(await box.run(["undo", id, ...flags])).toMatchObject({
        code: 5,
        error: { code: "WRONG_DATABASE" },
      });
    }
    expect((await box.run(["undo", "nosuchid"])).code).toBe(4);
    expect(await box.stored("c/d")).toEqual({});
  });

  it("is off with --no-undo or the setting, and a write is then one request", async () => {
    const box = await database();
    const proxy = await relay(box);
    expect(await undoId(box, "set", "c/a", "--data", "{}", "--no-undo")).toBeUndefined();
    box.writeConfig({ env: { QUIVER_NO_UNDO: true } });
    expect(await undoId(box, "set", "c/b", "--data", "{}")).toBeUndefined();
    expect(proxy.counts).toEqual({ commit: 2 });
  });

  it("refuses before writing where it cannot be written, while reads still work", async () => {
    const box = await database(undefined, { "c/d": { n: 0 } });
    box.env.QUIVER_STATE_DIR = join(box.write("file", ""), "state");
    for (const args of [increment, ["delete", "c", "--recursive", "--yes"]]) {
      expect(await box.run(args)).toMatchObject({ code: 9, error: { code: "UNDO_UNAVAILABLE" } });
    }
    expect((await box.ok(["get", "c/d"])).record.data).toEqual({ n: 0 });
  });

  it("forgets a write after 7 days", async () => {
    const box = await database();
    const [old, recent] = [
      await undoId(box, "set", "c/a", "--data", "{}"),
      await undoId(box, "set", "c/b", "--data", "{}"),
    ];
    const journal = new DatabaseSync(join(box.stateDir, "undo.db"));
    const age = journal.prepare("UPDATE entries SET created_ms = created_ms - ? * 86400000 WHERE id = ?");
    age.run(7.1, old);
    age.run(6.9, recent);
    expect((await box.ok(["history"])).records.map(({ id }) => id)).toEqual([recent]);
    expect(journal.prepare("SELECT path FROM changes").all()).toEqual([{ path: "c/b" }]);
    journal.close();
  });

  it("drops the oldest writes to stay under its cap, and refuses one that could never fit", async () => {
    const box = await database(
      undefined,
      numbered("c", 7, () => ({ text: "x".repeat(400_000) })),
    );
    box.env.QUIVER_UNDO_MAX_MB = "1";
    const ids = [];
    for (const path of ["c/i0000", "c/i0001", "c/i0002"]) ids.unshift(await undoId(box, "delete", path));
    expect(await box.run(["delete", "c", "--recursive", "--yes"])).toMatchObject({
      code: 9,
      error: { code: "UNDO_TOO_LARGE" },
    });
    expect((await box.ok(["history"])).records.map(({ id }) => id)).toEqual(ids.slice(0, 2));
    expect((await box.ok(["count", "c"])).record.count).toBe(4);
  });

  it("keeps a write a success when the read after it fails", async () => {
    const box = await database(undefined, { "c/d": { n: 0 } });
    const proxy = await relay(box, {
      batchGet: ({ count, pass, response }) =>
        count === 2 ? replyError(response, 403, "PERMISSION_DENIED") : pass(),
    });
    const { record, notices } = await box.ok(increment);
    expect(notices).toEqual([expect.stringContaining("the write is done")]);
    await box.ok(["undo", record.undo]);
    expect([await box.stored("c/d"), proxy.counts.commit]).toEqual([{ n: 0n }, 1]);
  });

  it("from a later release is left untouched", async () => {
    const box = await database();
    await box.ok(["set", "c/d", "--data", "{}"]);
    const journal = new DatabaseSync(join(box.stateDir, "undo.db"));
    journal.exec("PRAGMA user_version = 99");
    journal.close();
    expect((await box.run(["history"])).error.code).toBe("STATE_TOO_NEW");
  });
});
