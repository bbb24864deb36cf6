import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { FieldValue } from "@google-cloud/firestore";
import { parse as shellWords } from "shell-quote";
import { describe, expect, it } from "vitest";
import { replyError } from "../support/loopback.ts";
import { database, numbered, onEachEmulator, pages } from "./support/firestore.ts";
import { first, killAt, relay } from "./support/relay.ts";

const undoId = async (box, ...args) => (await box.ok(args)).record.undo;
const update = (box, data) => undoId(box, "update", "c/d", "--data", data);
const changes = async (box, ...args) => (await box.ok(["history", ...args])).records;

/** Leaves the journal's rows as release 0.1.0 wrote them. */
function dropEdits(box) {
  const journal = new DatabaseSync(join(box.home, ".local/state/quiver/undo.db"));
  journal.exec("UPDATE changes SET change = json_remove(change, '$.edits')");
  journal.close();
}

const withoutOldVersions = {
  batchGet: ({ request, response, pass }) =>
    request.json.readTime
      ? replyError(response, 400, "FAILED_PRECONDITION", "The requested snapshot version is too old.")
      : pass(),
};

describe("history ID", () => {
  it("shows nested fields with their exact types, and what increments and server times produced", async () => {
    const box = await database(undefined, {
      "c/d": { big: 9007199254740993n, n: 2, gone: null, same: 1, a: { "b.c": "x", keep: 1 }, list: [1] },
    });
    const id = await update(
      box,
      '{"big":{"$increment":2},"n":2.0,"gone":{"$delete":true},"same":1,"a.`b.c`":"y","list":{"$arrayUnion":[2]},"at":{"$serverTimestamp":true}}',
    );
    const at = JSON.stringify((await box.ok(["get", "c/d"])).record.data.at);
    await box.db.doc("c/d").delete();
    expect((await box.ok(["history", id])).stdout).toBe(
      `{"path":"c/d","change":"updated","fields":{"a.\`b.c\`":{"before":"x","after":"y"},"at":{"after":${at}},` +
        '"big":{"before":9007199254740993,"after":9007199254740995},"gone":{"before":null},' +
        '"list":{"before":[1],"after":[1,2]},"n":{"before":2,"after":2.0}}}\n',
    );
  });

  it("shows each kind of write in a batch, and in its undo, with no request", async () => {
    const box = await database(undefined, { "c/gone": { n: 1 }, "c/same": { n: 1 }, "c/set": { n: 1 } });
    const data = [
      { op: "delete", path: "c/gone" },
      { op: "create", path: "c/new", data: { n: 2 } },
      { op: "set", path: "c/same", data: { n: 1 } },
      { op: "set", path: "c/set", data: { m: 2 } },
    ];
    const proxy = await relay(box);
    const { stdout, record } = await box.ok(["batch", "--data", JSON.stringify(data)]);
    expect(stdout).toMatch(/^\{"undo":/);
    const redo = await undoId(box, "undo", record.undo);
    const counts = { ...proxy.counts };
    expect(await changes(box, record.undo)).toEqual([
      { path: "c/gone", change: "deleted", fields: { n: { before: 1 } } },
      { path: "c/new", change: "created", fields: { n: { after: 2 } } },
      { path: "c/same", change: "unchanged", fields: {} },
      { path: "c/set", change: "updated", fields: { m: { after: 2 }, n: { before: 1 } } },
    ]);
    expect(await changes(box, redo, "--path", "c/set")).toEqual([
      { path: "c/set", change: "updated", fields: { m: { before: 2 }, n: { after: 1 } } },
    ]);
    expect(proxy.counts).toEqual(counts);
    expect(await box.run(["history", redo, "--path", "c/same"])).toMatchObject({ code: 4 });
    expect(await changes(box, "--path", "c/same")).toMatchObject([{ id: record.undo }]);
  });

  it("pages through bulk work, and elides a huge value", async () => {
    const box = await database(undefined, numbered("c", 45));
    const id = await undoId(box, "update-where", "c", "--all", "--data", '{"n":{"$increment":1}}', "--yes");
    const all = await pages(box, ["history", id]);
    expect(all.map(({ length }) => length)).toEqual([20, 20, 5]);
    expect(all.flat().map(({ fields }) => fields.n)).toEqual(
      Array.from({ length: 45 }, (_, n) => ({ before: n, after: n + 1 })),
    );
    box.write("rows.json", { i0000: { n: "x", text: "y".repeat(9000) } });
    const imported = await undoId(box, "import", "rows.json", "--into", "c", "--mode", "merge", "--yes");
    expect((await changes(box, imported))[0].fields).toEqual({
      n: { before: 1, after: "x" },
      text: { after: { $elided: "string, 9000 characters" } },
    });
  });

  it("tells a killed write that arrived from one that did not, and from one that cannot be proved", async () => {
    const box = await database(undefined, { "c/d": { n: 1 }, "c/e": { n: 1 } });
    const proxy = await relay(box);
    await killAt(box, proxy, ["update", "c/d", "--data", '{"n":2}'], { method: "commit" });
    await killAt(box, proxy, ["update", "c/e", "--data", '{"n":2}'], { method: "commit", meanwhile() {} });
    const [lost, arrived] = await changes(box);
    await box.db.doc("c/d").update({ later: true });
    const fields = { n: { before: 1, after: 2 } };
    expect(await changes(box, arrived.id)).toEqual([{ path: "c/d", change: "updated", fields }]);
    expect(await changes(box, lost.id)).toMatchObject([{ change: "unchanged" }]);
    Object.assign(proxy.faults, withoutOldVersions);
    expect(await changes(box, arrived.id)).toMatchObject([{ confirmed: false, fields }]);
  });
});

onEachEmulator("undo --fields", (emulator) => {
  it("is suggested on a conflict, keeps later changes, and can itself be undone", async () => {
    const original = { big: 9007199254740993n, gone: 0.5, a: { x: 1n, y: 1n }, v: FieldValue.vector([0.5]) };
    const box = await database(emulator, { "c/d": original });
    const id = await update(
      box,
      '{"big":1,"gone":{"$delete":true},"a.x":2,"added.one":1,"whole.one":1,"v":{"$vector":[1.5]}}',
    );
    await box.db.doc("c/d").update({ "a.y": 5, "added.two": 2, later: true });
    const changed = await box.stored("c/d");
    const { code, error } = await box.run(["undo", id]);
    expect(code).toBe(5);
    const suggested = shellWords(error.hint.split("run: fs-data ")[1]);
    const { writes } = (await box.ok([...suggested, "--dry-run"])).record.body;
    expect(writes[0].updateMask.fieldPaths).toEqual(["a.x", "added", "big", "gone", "v", "whole"]);

    const { record } = await box.ok(suggested);
    expect(record).toMatchObject({ restored: 1, skipped: 0 });
    expect(await box.stored("c/d")).toEqual({
      ...original,
      a: { x: 1n, y: 5n },
      added: { two: 2n },
      later: true,
    });
    expect((await box.ok(suggested)).record).toEqual({ restored: 0, unchanged: 1, skipped: 0 });
    await box.ok(["undo", record.undo]);
    expect(await box.stored("c/d")).toEqual(changed);
  });
});

describe("undo --fields", () => {
  it("leaves and names a field that has changed since, until --force", async () => {
    const box = await database(undefined, { "c/d": { a: 1, b: 1 } });
    const id = await update(box, '{"a":2,"b":2}');
    await update(box, '{"b":2.0,"c":3}');
    expect(await box.run(["undo", id, "--fields"])).toMatchObject({
      code: 8,
      record: { restored: 0, skipped: 1, partlyRestored: 1, conflicts: [{ path: "c/d", fields: ["b"] }] },
    });
    expect(await box.stored("c/d")).toEqual({ a: 1n, b: 2, c: 3n });
    expect(await box.run(["undo", id, "--fields"])).toMatchObject({ code: 5 });
    expect((await box.run(["undo", id])).error.hint).not.toContain("--fields");
    await box.ok(["undo", id, "--fields", "--force"]);
    expect(await box.stored("c/d")).toEqual({ a: 1n, b: 1n, c: 3n });
  });

  it("reads again when another writer comes between, and overwrites nothing of theirs", async () => {
    const box = await database(undefined, numbered("c", 2));
    const theirs = async ({ pass }) => {
      await box.db.doc("c/i0000").update({ other: 1 });
      await box.db.doc("c/i0001").update({ n: 7 });
      await pass();
    };
    const proxy = await relay(box);
    const id = await undoId(box, "update-where", "c", "--all", "--data", '{"n":9}', "--yes");
    proxy.faults.batchWrite = first(2, theirs);
    expect(await box.run(["undo", id, "--fields"])).toMatchObject({
      code: 8,
      record: { restored: 1, conflicts: [{ path: "c/i0001", fields: ["n"] }] },
    });
    expect(await box.contents("c")).toEqual({ i0000: { n: 0n, other: 1n }, i0001: { n: 7n } });
  });

  it("takes back a create or a delete only whole", async () => {
    const box = await database(undefined, { "c/gone": { n: 1 }, "c/again": { n: 1 }, "c/lost": { n: 1 } });
    const data = [
      ...["gone", "again"].map((id) => ({ op: "delete", path: `c/${id}` })),
      ...["new", "edited", "lost"].map((id) => ({ op: "set", path: `c/${id}`, data: { n: 2 } })),
    ];
    const id = await undoId(box, "batch", "--data", JSON.stringify(data));
    await box.seed({ "c/again": { m: 1 }, "c/edited": { n: 2, m: 1 } });
    await box.db.doc("c/lost").delete();
    expect((await box.run(["undo", id, "--fields"])).record).toMatchObject({ restored: 2, skipped: 3 });
    expect(await box.contents("c")).toEqual({ gone: { n: 1n }, again: { m: 1n }, edited: { n: 2n, m: 1n } });
  });
});

describe("a journal that holds only digests", () => {
  const fields = { n: { before: 1, after: 2 } };

  it("is completed from the current document, a later write's record or Firestore's versions", async () => {
    const box = await database(undefined, { "c/d": { n: 1 } });
    const proxy = await relay(box, { ...withoutOldVersions });
    const id = await update(box, '{"n":2}');
    const later = await update(box, '{"m":1}');
    dropEdits(box);
    expect(await changes(box, id)).toMatchObject([{ fields }]);
    expect(await changes(box, later)).toMatchObject([{ fields: { m: { after: 1 } } }]);
    await box.db.doc("c/d").update({ theirs: 1 });
    delete proxy.faults.batchGet;
    await box.ok(["undo", later, "--fields"]);
    expect(await box.stored("c/d")).toEqual({ n: 2n, theirs: 1n });
  });

  it("says what it cannot show, and guesses nothing", async () => {
    const box = await database(undefined, { "c/d": { n: 1 } });
    await relay(box, withoutOldVersions);
    const id = await update(box, '{"n":2}');
    dropEdits(box);
    await box.db.doc("c/d").update({ theirs: 1 });
    const note = expect.stringContaining("only a digest");
    expect(await changes(box, id)).toEqual([{ path: "c/d", change: "updated", note, before: { n: 1 } }]);
    expect((await box.run(["undo", id])).error.hint).not.toContain("--fields");
    expect(await box.run(["undo", id, "--fields"])).toMatchObject({ code: 5, error: { message: note } });
    expect(await box.stored("c/d")).toEqual({ n: 2n, theirs: 1n });
  });

  it("is what lets an import larger than the cap be undone", async () => {
    const box = await database();
    box.env.QUIVER_UNDO_MAX_MB = "1";
    box.write("rows.jsonl", `${JSON.stringify({ text: "x".repeat(100_000) })}\n`.repeat(25));
    const id = await undoId(box, "import", "rows.jsonl", "--into", "c");
    const shown = await changes(box, id, "--all");
    expect(shown.map(({ fields }) => fields.text.after.length)).toEqual(Array(25).fill(100_000));
    expect((await box.ok(["undo", id, "--no-undo"])).record.restored).toBe(25);
  });
});
