import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { Timestamp } from "@google-cloud/firestore";
import { parse as shellWords } from "shell-quote";
import { describe, expect, it } from "vitest";
import { replyError } from "../support/loopback.ts";
import { database, numbered, onEachEmulator } from "./support/firestore.ts";
import { first, killAt, loseReply, relay } from "./support/relay.ts";

const MOVE = ["move", "c", "to", "--yes"];
const ada = { big: 9007199254740993n, at: new Timestamp(1, 1000), $odd: { "a.b": [null, 0.5] } };
const both = async (box) => [await box.contents("c"), await box.contents("to")];
const failedRows = (box, { record }) => box.read(record.failedFile).trim().split("\n").map(JSON.parse);

onEachEmulator("move", (emulator) => {
  it("previews, moves a tree exactly, and is undone and redone by one id", async () => {
    const box = await database(emulator, {
      "c/ada": ada,
      "c/ada/o/1": {},
      "c/ada/x/gap/y/2": { n: 2 },
      "c/adam": {},
    });
    const move = ["move", "c/ada", "to/eve", "--recursive"];
    expect(await box.run(move)).toMatchObject({
      code: 9,
      record: { count: 3, sample: [{ path: "c/ada", to: "to/eve" }, { to: "to/eve/o/1" }, {}] },
    });
    expect(await both(box)).toEqual([{ ada, adam: {} }, {}]);
    const { record } = await box.ok([...move, "--yes"]);
    expect(record).toEqual({ moved: 3, failed: 0, undo: expect.any(String) });
    const deep = async () => [await box.stored("c/ada/x/gap/y/2"), await box.stored("to/eve/x/gap/y/2")];
    expect([await both(box), await deep()]).toEqual([
      [{ adam: {} }, { eve: ada }],
      [undefined, { n: 2n }],
    ]);
    expect((await box.ok(["history", record.undo, "--path", "c/ada"])).record).toMatchObject({
      change: "deleted",
      movedTo: "to/eve",
    });

    const undone = (await box.ok(["undo", record.undo])).record;
    expect([await both(box), await deep()]).toEqual([
      [{ ada, adam: {} }, {}],
      [{ n: 2n }, undefined],
    ]);
    expect((await box.ok(["undo", record.undo])).record).toMatchObject({ restored: 0, unchanged: 6 });
    await box.ok(["undo", undone.undo]);
    expect(await both(box)).toEqual([{ adam: {} }, { eve: ada }]);
  });

  it("leaves what another writer changes, deletes or puts in its way, and moves the rest", async () => {
    const box = await database(emulator, numbered("c", 4));
    const theirs = async ({ pass }) => {
      await box.seed({ "c/i0000": { n: 9 }, "to/i0001": { theirs: true } });
      await box.db.doc("c/i0002").delete();
      await pass();
    };
    await relay(box, { commit: first(1, theirs) });
    const result = await box.run(MOVE);
    expect(result).toMatchObject({ code: 8, record: { moved: 1, failed: 3 } });
    expect(failedRows(box, result).map(({ error }) => error.code)).toEqual([
      "CHANGED",
      "DESTINATION_EXISTS",
      "CHANGED",
    ]);
    const left = { i0000: { n: 9n }, i0001: { n: 1n } };
    expect(await both(box)).toEqual([left, { i0001: { theirs: true }, i0003: { n: 3n } }]);
    await box.ok(["undo", result.record.undo, "--force"]);
    expect(await both(box)).toEqual([{ ...left, i0003: { n: 3n } }, { i0001: { theirs: true } }]);
  });

  it("has each document in one place after a kill, and finishes with --resume", async () => {
    const box = await database(emulator, numbered("c", 300));
    const original = await box.contents("c");
    await killAt(box, await relay(box), MOVE, { method: "commit" });
    const [left, moved] = await both(box);
    expect({ ...left, ...moved }).toEqual(original);
    expect(Object.keys(left).length + Object.keys(moved).length).toBe(300);
    expect(await box.run(MOVE)).toMatchObject({ code: 5, error: { code: "UNFINISHED_RUN" } });
    const { record } = await box.ok([...MOVE, "--resume"]);
    expect(record).toMatchObject({ moved: 300, failed: 0 });
    expect(await both(box)).toEqual([{}, original]);
    await box.ok(["undo", record.undo]);
    expect(await both(box)).toEqual([original, {}]);
  });
});

describe("move", () => {
  it.each([
    ["c", "c", /same/],
    ["c", "c/a/sub", /overlap/],
    ["c/a/sub/b", "c/a", /overlap/],
    ["c/a", "to", /both be documents/],
  ])("refuses %s to %s", async (source, destination, message) => {
    const box = await database();
    const { code, error } = await box.run(["move", source, destination, "--yes"]);
    expect([code, error.message]).toEqual([2, expect.stringMatching(message)]);
  });

  it("overwrites nothing, and keeps a blocked document's subcollections with it", async () => {
    const box = await database(undefined, { "c/a": { n: 1 }, "c/a/o/1": {}, "c/b": {}, "to/a": { n: 2 } });
    expect((await box.run(["move", "c", "to", "--recursive"])).record).toMatchObject({
      count: 1,
      blocked: 2,
    });
    expect(await box.run(["move", "c/a", "to/a"])).toMatchObject({ code: 5 });
    const result = await box.run([...MOVE, "--recursive"]);
    expect(result).toMatchObject({
      code: 8,
      error: { message: expect.stringContaining("to/a already exists") },
    });
    expect(failedRows(box, result).map(({ path }) => path)).toEqual(["c/a", "c/a/o/1"]);
    expect(await both(box)).toEqual([{ a: { n: 1n } }, { a: { n: 2n }, b: {} }]);
    expect(await box.contents("to/a/o")).toEqual({});
  });

  it.each([[["c", "to"]], [["c/b", "to/b"]], [["c", "to", "--where", "n == 2"]]])(
    "says that subcollections stay behind after %j, and how to move them",
    async (args) => {
      const box = await database(undefined, { "c/a": { n: 1 }, "c/b": { n: 2 }, "c/b/o/1": { n: 3 } });
      const { record, stderr } = await box.ok(["move", ...args, "--yes"]);
      expect(record.leftBehind).toBe("c/b/o");
      await box.ok([...shellWords(JSON.parse(stderr).notice.split(": fs-data ")[1]), "--yes"]);
      expect([await box.stored("c/b/o/1"), await box.stored("to/b/o/1")]).toEqual([undefined, { n: 3n }]);
    },
  );

  it("exits 4 for a path that holds nothing, and sends nothing in a dry run", async () => {
    const box = await database();
    expect(await box.run(MOVE)).toMatchObject({ code: 4 });
    expect((await box.ok([...MOVE, "--dry-run"])).record.dryRun).toBe(true);
  });

  it.each([[[]], [["--no-undo"]]])("knows its own commit when the reply is lost, with %j", async (flags) => {
    const box = await database(undefined, numbered("c", 2));
    const editThenLose = async ({ forward, reset }) => {
      await forward();
      await box.db.doc("to/i0000").update({ later: true });
      reset();
    };
    await relay(box, { commit: first(1, editThenLose) });
    expect((await box.ok([...MOVE, ...flags])).record).toMatchObject({ moved: 2, failed: 0 });
    expect(await both(box)).toEqual([{}, { i0000: { n: 0n, later: true }, i0001: { n: 1n } }]);
  });

  it("finds the one document that the server refuses", async () => {
    const box = await database(undefined, numbered("c", 5));
    const refuse = ({ request, response, pass }) =>
      request.text.includes("i0003") ? replyError(response, 400, "INVALID_ARGUMENT", "unlucky") : pass();
    await relay(box, { commit: refuse });
    expect((await box.run(MOVE)).record).toMatchObject({ moved: 4, failed: 1 });
    expect(await box.contents("c")).toEqual({ i0003: { n: 3n } });
  });
});

describe("undoing a move", () => {
  async function moved(count) {
    const box = await database(undefined, numbered("c", count));
    const proxy = await relay(box);
    return { box, proxy, id: (await box.ok(MOVE)).record.undo };
  }

  it("leaves both halves where either has changed, and --force can be taken back", async () => {
    const { box, id } = await moved(4);
    await box.seed({ "to/i0000": { edited: true }, "c/i0001": { again: true } });
    await box.db.doc("to/i0002").delete();
    const { code, record, error } = await box.run(["undo", id]);
    expect([code, record.restored, record.skipped]).toEqual([8, 2, 6]);
    const kept = { i0001: { again: true }, i0003: { n: 3n } };
    const before = [kept, { i0000: { edited: true }, i0001: { n: 1n } }];
    expect(await both(box)).toEqual(before);

    const forced = (await box.ok(["undo", id, "--force"])).record;
    expect(await both(box)).toEqual([
      { i0000: { n: 0n }, i0001: { n: 1n }, i0002: { n: 2n }, i0003: { n: 3n } },
      {},
    ]);
    await box.ok(["undo", forced.undo]);
    expect(await both(box)).toEqual(before);

    await box.run(shellWords(error.hint.split("run: fs-data ")[1]));
    expect(await both(box)).toEqual([{ ...kept, i0000: { edited: true } }, { i0001: { n: 1n } }]);
  });

  it("does not take another document at the destination for the copy", async () => {
    const { box, id } = await moved(1);
    await box.db.doc("to/i0000").delete();
    await box.seed({ "to/i0000": { theirs: true } });
    expect((await box.run(["undo", id])).error.hint).not.toContain("--fields");
    expect(await box.run(["undo", id, "--fields"])).toMatchObject({ code: 5 });
    expect(await both(box)).toEqual([{}, { i0000: { theirs: true } }]);
  });

  it("keeps the copy when the source is created again during the undo", async () => {
    const { box, proxy, id } = await moved(2);
    proxy.faults.commit = first(2, ({ pass }) => box.seed({ "c/i0000": { again: true } }).then(pass));
    expect((await box.run(["undo", id])).record).toMatchObject({ restored: 2, skipped: 2 });
    expect(await both(box)).toEqual([{ i0000: { again: true }, i0001: { n: 1n } }, { i0000: { n: 0n } }]);
  });

  it("keeps the copy when the source's record is damaged", async () => {
    const { box, id } = await moved(1);
    const journal = new DatabaseSync(join(box.home, ".local/state/quiver/undo.db"));
    journal.exec("UPDATE changes SET change = '{' WHERE path = 'c/i0000'");
    journal.close();
    expect(await box.run(["undo", id, "--force"])).toMatchObject({ code: 5, record: { skipped: 2 } });
    expect(await both(box)).toEqual([{}, { i0000: { n: 0n } }]);
  });

  it.each([
    ["arrived", ({ forward }) => forward(), 4],
    ["did not arrive", () => {}, 0],
  ])("takes back a killed move whose commit %s", async (_, meanwhile, restored) => {
    const box = await database(undefined, numbered("c", 2));
    const proxy = await relay(box);
    await killAt(box, proxy, MOVE, { method: "commit", meanwhile });
    const { id } = (await box.ok(["history"])).record;
    expect((await box.ok(["history", id])).records[0].change).toBe(restored ? "deleted" : "unchanged");
    proxy.faults.commit = first(proxy.counts.commit + 1, loseReply);
    expect((await box.ok(["undo", id])).record).toMatchObject({ restored, skipped: 0 });
    expect(await both(box)).toEqual([{ i0000: { n: 0n }, i0001: { n: 1n } }, {}]);
  });
});
