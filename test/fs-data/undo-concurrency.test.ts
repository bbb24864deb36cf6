import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { FieldValue } from "@google-cloud/firestore";
import { describe, expect, it } from "vitest";
import { replyError } from "../support/loopback.ts";
import { database, onEachEmulator } from "./support/firestore.ts";
import { first, killAt, loseReply, relay } from "./support/relay.ts";

const latestId = async (box) => (await box.ok(["history"])).records[0].id;
const batch = (...writes) => ["batch", "--data", JSON.stringify(writes)];
const set = ["set", "c/d", "--data", '{"v":"ours"}'];
const update = ["update", "c/d", "--data", '{"v":"ours"}'];
const stamp = ["update", "c/d", "--data", '{"v":{"$serverTimestamp":true}}'];
const remove = ["delete", "c/d"];
const increment = ["update", "c/d", "--data", '{"n":{"$increment":1}}'];
const several = batch(
  { op: "update", path: "c/d", data: { v: "half" } },
  { op: "create", path: "c/new", data: {} },
  { op: "set", path: "c/d", data: { v: "ours" } },
  { op: "delete", path: "c/absent" },
);
const [early, theirs] = [{ "c/d": { v: "early" } }, { "c/d": { v: "theirs" } }];
const requests = ({ counts: { batchGet, commit } }) => ({ batchGet, commit });

onEachEmulator("a write with undo", (emulator) => {
  it.each([
    [set, early],
    [set, {}],
    [update, early],
    [stamp, early],
    [remove, early],
    [remove, {}],
    [several, early],
  ])("is one read and one commit where nobody else writes: %j on %j", async (args, documents) => {
    const box = await database(emulator, documents);
    const earlier = await box.contents("c");
    const proxy = await relay(box, {}, emulator);
    const { undo } = (await box.ok(args)).record;
    expect(requests(proxy)).toEqual({ batchGet: 1, commit: 1 });
    await box.ok(["undo", undo]);
    expect(await box.contents("c")).toEqual(earlier);
  });

  it.each([
    [set, early],
    [set, {}],
    [update, early],
    [remove, early],
    [remove, {}],
    [several, early],
  ])(
    "gets past a writer ahead of every try, and saves that writer's work: %j on %j",
    async (args, documents) => {
      const box = await database(emulator, documents);
      const overtake = ({ pass, count }) => box.seed({ "c/d": { v: `theirs ${count}` } }).then(pass);
      const proxy = await relay(box, { commit: overtake }, emulator);
      const { undo } = (await box.ok(args)).record;
      expect(requests(proxy)).toEqual({ batchGet: 2, commit: 2 });
      expect(await box.stored("c/d")).toEqual(args === remove ? undefined : { v: "ours" });
      await box.ok(["undo", undo]);
      expect(await box.contents("c")).toEqual({ d: { v: "theirs 2" } });
    },
  );

  it("answers as it would without undo where the document is deleted just ahead", async () => {
    const box = await database(emulator, early);
    await relay(box, { commit: first(1, ({ pass }) => box.db.doc("c/d").delete().then(pass)) }, emulator);
    expect(await box.run(update)).toMatchObject({ code: 4, error: { message: "no document at c/d" } });
    expect((await box.ok(["history"])).records).toEqual([]);

    await box.seed(early);
    await relay(box, { commit: first(1, ({ pass }) => box.db.doc("c/d").delete().then(pass)) }, emulator);
    expect((await box.ok(remove)).record.existed).toBe(false);
  });

  it.each([[set], [stamp], [remove]])("is undone after a kill before the reply to %j", async (args) => {
    const box = await database(emulator, early);
    await killAt(box, await relay(box, {}, emulator), args, { method: "commit" });
    expect((await box.ok(["undo", await latestId(box)])).record.restored).toBe(1);
    expect(await box.stored("c/d")).toEqual({ v: "early" });
  });

  it.each([
    [set, early],
    [set, {}],
    [remove, early],
  ])(
    "spares the writer that got it refused, after a kill and with --force: %j on %j",
    async (args, documents) => {
      const box = await database(emulator, documents);
      const meanwhile = ({ forward }) => box.seed(theirs).then(() => forward());
      await killAt(box, await relay(box, {}, emulator), args, { method: "commit", meanwhile });
      const { record } = await box.ok(["undo", await latestId(box), "--force"]);
      expect(record).toEqual({ restored: 0, unchanged: 1, skipped: 0 });
      expect(await box.stored("c/d")).toEqual({ v: "theirs" });
    },
  );

  it.each([[set], [update], [remove]])(
    "survives a kill before the reply to the second try of %j, with another writer just ahead",
    async (args) => {
      const box = await database(emulator, early);
      const proxy = await relay(box, {}, emulator);
      const running = box.start(args);
      const applied = Promise.withResolvers();
      proxy.faults.commit = async ({ count, pass, forward }) => {
        await box.seed({ "c/d": { v: `theirs ${count}` } });
        if (count === 1) return pass();
        running.child.kill("SIGKILL");
        applied.resolve(await forward());
      };
      await Promise.all([running.done, applied.promise]);
      expect((await box.ok(["undo", await latestId(box)])).record.restored).toBe(1);
      expect(await box.stored("c/d")).toEqual({ v: "theirs 2" });
    },
  );
});

describe("a write that was never confirmed", () => {
  it("is not credited with a later delete by someone else", async () => {
    const box = await database(undefined, early);
    const meanwhile = ({ forward }) => box.seed(theirs).then(() => forward());
    await killAt(box, await relay(box), remove, { method: "commit", meanwhile });
    await box.db.doc("c/d").delete();
    expect((await box.ok(["undo", await latestId(box)])).record.unchanged).toBe(1);
    expect(await box.contents("c")).toEqual({});
  });

  it.each([[early], [{}]])(
    "is found beneath a later write to %j, which only --force drops",
    async (documents) => {
      const box = await database(undefined, documents);
      await killAt(box, await relay(box), set, { method: "commit" });
      await box.seed(theirs);
      const id = await latestId(box);
      expect(await box.run(["undo", id])).toMatchObject({ code: 5, record: { skipped: 1 } });
      await box.ok(["undo", id, "--force"]);
      expect(await box.stored("c/d")).toEqual(documents["c/d"]);
    },
  );
});

describe("a lost reply", () => {
  it.each([[set], [remove]])(
    "to a try of %j that was refused leads to the write, and to an exact undo",
    async (args) => {
      const box = await database(undefined, early);
      await relay(box, { commit: first(1, (exchange) => box.seed(theirs).then(() => loseReply(exchange))) });
      const { undo } = (await box.ok(args)).record;
      expect(await box.stored("c/d")).toEqual(args === set ? { v: "ours" } : undefined);
      await box.ok(["undo", undo]);
      expect(await box.stored("c/d")).toEqual({ v: "theirs" });
    },
  );

  it("to a write of the server's time is not followed by a second", async () => {
    const box = await database(undefined, early);
    const proxy = await relay(box, { commit: loseReply });
    const { error } = await box.run(stamp);
    expect([error.code, proxy.counts.commit]).toEqual(["OUTCOME_UNKNOWN", 1]);
    await box.ok(["undo", error.undo]);
    expect(await box.stored("c/d")).toEqual({ v: "early" });
  });

  it("to an increment never lets undo take back another writer's equal one", async () => {
    const box = await database(undefined, { "c/d": { n: 0 } });
    const theirIncrement = () => box.db.doc("c/d").update({ n: FieldValue.increment(1) });
    await relay(box, { commit: (exchange) => theirIncrement().then(() => loseReply(exchange)) });
    const { error } = await box.run(increment);
    expect((await box.run(["undo", error.undo])).code).toBe(5);
    expect(await box.stored("c/d")).toEqual({ n: 2n });
  });

  it.each([
    [
      "an unaltered document's update time",
      (ifUpdatedAt) => [{ op: "update", path: "c/e", data: { v: 1 }, ifUpdatedAt }],
    ],
    [
      "a document that it creates and deletes",
      () => [
        { op: "create", path: "c/f", data: {} },
        { op: "delete", path: "c/f" },
      ],
    ],
  ])("does not double an increment in a batch guarded only by %s", async (_, guard) => {
    const box = await database(undefined, { "c/d": { n: 0 }, "c/e": { v: 1 } });
    const { updateTime } = (await box.ok(["get", "c/e"])).record;
    await relay(box, { commit: first(1, loseReply) });
    const { error } = await box.run(
      batch(...guard(updateTime), { op: "update", path: "c/d", data: { n: { $increment: 1 } } }),
    );
    expect([error?.code, await box.stored("c/d")]).toEqual(["OUTCOME_UNKNOWN", { n: 1n }]);
  });
});

describe("the caller's own precondition", () => {
  it("keeps its error, and is sent once as it was given", async () => {
    const box = await database(undefined, early);
    const proxy = await relay(box);
    const stale = "2020-01-01T00:00:00Z";
    expect(await box.run([...update, "--if-updated-at", stale])).toMatchObject({
      code: 5,
      error: { message: `c/d is no longer as it was at ${stale}` },
    });
    expect((await box.run(["delete", "c/absent", "--if-exists"])).code).toBe(4);
    expect((await box.run(["update", "c/absent", "--data", '{"v":1}'])).code).toBe(4);
    expect((await box.run(["create", "c/d", "--data", "{}"])).error.message).toBe("c/d already exists");
    expect(proxy.requests.flatMap(({ json }) => json.writes?.[0].currentDocument ?? [])).toEqual([
      { updateTime: stale },
      { exists: true },
      { exists: true },
      { exists: false },
    ]);
    expect(await box.contents("c")).toEqual({ d: { v: "early" } });
  });
});

describe("a journal that fails once the commit is sent", () => {
  /** From then on SQLite refuses every change to the saved documents, as it would on a full disk. */
  async function breakingAtCommit(reply) {
    const box = await database(undefined, { "c/d": { n: 0 } });
    const inJournal = (sql) => {
      const journal = new DatabaseSync(join(box.stateDir, "undo.db"));
      journal.exec(sql);
      journal.close();
    };
    const commit = (exchange) => {
      inJournal(`CREATE TRIGGER a BEFORE DELETE ON changes BEGIN SELECT RAISE(ABORT, 'disk is full'); END`);
      return reply(exchange, box);
    };
    await relay(box, { commit: first(1, commit) });
    return { box, fix: () => inJournal("DROP TRIGGER a") };
  }

  it.each([[set], [increment]])("leaves %j a success that can be undone", async (args) => {
    const { box, fix } = await breakingAtCommit(({ pass }) => pass());
    const { record, notices } = await box.ok(args);
    expect(notices).toEqual([expect.stringMatching(/the write is done.*disk is full/)]);
    fix();
    expect((await box.ok(["undo", record.undo])).record.restored).toBe(1);
    expect(await box.stored("c/d")).toEqual({ n: 0n });
  });

  it.each([[set], [increment]])(
    "does not say that %j was not sent, where its reply was lost",
    async (args) => {
      const { box } = await breakingAtCommit(loseReply);
      expect((await box.run(args)).error).toMatchObject({
        code: "OUTCOME_UNKNOWN",
        undo: expect.any(String),
      });
    },
  );

  it("does not hide the server's refusal", async () => {
    const { box } = await breakingAtCommit(({ response }) => replyError(response, 403, "PERMISSION_DENIED"));
    expect((await box.run(set)).error.code).toBe("PERMISSION_DENIED");
  });

  it("stops a second try that it could not record", async () => {
    const { box } = await breakingAtCommit(({ pass }, { seed }) => seed(theirs).then(pass));
    expect(await box.run(set)).toMatchObject({ code: 9, error: { code: "UNDO_UNAVAILABLE" } });
    expect(await box.stored("c/d")).toEqual({ v: "theirs" });
  });
});
