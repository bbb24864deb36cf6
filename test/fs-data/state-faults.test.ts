import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { canMount, DAMAGE, inShell, onSmallDisk, runSql, setAsideFrom } from "../support/disk.ts";
import { replyError, replyJson } from "../support/loopback.ts";
import { database, numbered } from "./support/firestore.ts";
import { first, killAt, relay } from "./support/relay.ts";

const INCREMENT = ["update-where", "c", "--all", "--data", '{"n":{"$increment":1}}', "--yes"];
const counters = (count, padding = 0) =>
  database(
    undefined,
    numbered("c", count, () => ({ n: 0, text: "x".repeat(padding) })),
  );
const rowsIn = (box, file) =>
  box
    .read(file)
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const planOf = (box) => {
  const folder = join(box.stateDir, "bulk-jobs");
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith(".db")),
  );
};

/** How many documents hold each value of `n`. */
async function tally(box) {
  const groups = Map.groupBy(Object.values(await box.contents("c")), ({ n }) => n);
  return Object.fromEntries([...groups].map(([n, documents]) => [n, documents.length]));
}

describe("a bulk run whose state cannot grow", () => {
  async function checkStop(box, { code, error }) {
    const written = (await tally(box))[1];
    expect([code, error.done, error.perhapsWritten]).toEqual([8, written, 0]);
    expect(error.message).toContain(`stopped after ${written} of 600`);
    expect(error.hint).not.toMatch(/QUIVER_STATE_DIR|not sent/);
    expect((await box.ok([...INCREMENT, "--resume"])).record).toMatchObject({
      updated: 600,
      undo: error.undo,
    });
    expect(await tally(box)).toEqual({ 1: 600 });
    await box.ok(["undo", error.undo]);
    expect(await tally(box)).toEqual({ 0: 600 });
  }

  it("under a limit on file size counts what it wrote, and its hint finishes it", async () => {
    const box = await counters(600, 1000);
    await checkStop(box, await inShell(box, 'ulimit -f 4000; exec "$@"', "fs-data", INCREMENT));
  });

  it.skipIf(!canMount).each([2800, 3200])("on a disk with %i KiB does the same", async (kib) => {
    const box = await counters(600, 1000);
    await checkStop(box, await onSmallDisk(box, box.stateDir, kib, "fs-data", INCREMENT));
  });

  it.skipIf(!canMount)(
    "says so where it wrote nothing, and leaves nothing that blocks the next",
    async () => {
      const box = await counters(100, 2000);
      for (const kib of [8, 250]) {
        const { code, error } = await onSmallDisk(box, box.stateDir, kib, "fs-data", INCREMENT);
        expect([code === 8, error.hint]).toEqual([
          false,
          expect.stringMatching(/not sent|Nothing was written/),
        ]);
      }
      await box.ok(INCREMENT);
      expect(await tally(box)).toEqual({ 1: 100 });
    },
  );

  it("stops an undo with exit 8 and its count, and the same undo finishes", async () => {
    const box = await counters(600, 2000);
    const { undo } = (await box.ok(INCREMENT)).record;
    runSql(join(box.stateDir, "undo.db"), "PRAGMA wal_checkpoint(TRUNCATE)");
    const { code, error } = await inShell(box, 'ulimit -f 4000; exec "$@"', "fs-data", ["undo", undo]);
    expect([code, error.done]).toEqual([8, (await tally(box))[0]]);
    await box.ok(["undo", undo]);
    expect(await tally(box)).toEqual({ 0: 600 });
  });
});

describe("--resume with no plan", () => {
  it("refuses increments, generated ids and --limit, and starts what is harmless to repeat", async () => {
    const box = await counters(3);
    box.write("rows.jsonl", '{"id":"a"}\n');
    const importing = ["import", "rows.jsonl", "--into", "d"];
    for (const args of [INCREMENT, importing, ["delete-where", "c", "--all", "--limit", "1", "--yes"]]) {
      expect(await box.run([...args, "--resume"])).toMatchObject({
        code: 5,
        error: { code: "NOTHING_TO_RESUME" },
      });
    }
    expect([await tally(box), await box.contents("d")]).toEqual([{ 0: 3 }, {}]);
    expect((await box.ok([...importing, "--id-field", "id", "--resume"])).record.imported).toBe(1);
    await box.ok(["update-where", "c", "--all", "--data", '{"n":7}', "--yes", "--resume"]);
    expect(await tally(box)).toEqual({ 7: 3 });
  });
});

describe("a stopped run", () => {
  async function stopped() {
    const box = await counters(260);
    await killAt(box, await relay(box), INCREMENT, { method: "batchWrite" });
    return box;
  }

  it.each([
    ...Object.entries(DAMAGE),
    [
      "a step that does not parse",
      (path) => runSql(path, "UPDATE steps SET step = '{\"wri' WHERE seq = 255"),
    ],
    ["a state that does not parse", (path) => runSql(path, "UPDATE job SET state = '{}'")],
  ])("whose plan is damaged (%s) is not taken for none, and the hint's cure works", async (_, damage) => {
    const box = await stopped();
    const plan = planOf(box);
    damage(plan);
    const bytes = readFileSync(plan);
    for (const flags of [[], ["--resume"]]) {
      const { error } = await box.run([...INCREMENT, ...flags]);
      expect(error).toMatchObject({ damaged: plan, hint: expect.stringContaining("--restart") });
    }
    await box.ok(["undo", (await box.ok(["history"])).record.id]);
    await box.ok([...INCREMENT, "--restart"]);
    expect(await tally(box)).toEqual({ 1: 260 });
    expect(setAsideFrom(plan).map((kept) => kept.equals(bytes))).toEqual([true]);
  });

  it("is still known when its plan's log is lost and its lock is damaged", async () => {
    const box = await stopped();
    writeFileSync(`${planOf(box)}-wal`, "");
    const lock = join(box.stateDir, "locks", readdirSync(join(box.stateDir, "locks"))[0]);
    writeFileSync(lock, "no database ".repeat(20));
    expect((await box.run(INCREMENT)).error.code).toBe("UNFINISHED_RUN");
    await box.ok([...INCREMENT, "--resume"]);
    expect([await tally(box), setAsideFrom(lock).length]).toEqual([{ 1: 260 }, 1]);
  });

  it("does not call a write safe to repeat because the journal has lost it", async () => {
    const box = await stopped();
    runSql(join(box.stateDir, "undo.db"), "DELETE FROM changes");
    const { record } = await box.run([...INCREMENT, "--resume"]);
    expect([record.updated, record.perhapsWritten, box.read(record.failedFile)]).toEqual([10, 250, ""]);
  });

  it("is not finished with --no-undo once it has been undone", async () => {
    const box = await stopped();
    await box.ok(["undo", (await box.ok(["history"])).record.id]);
    expect((await box.run([...INCREMENT, "--resume", "--no-undo"])).error.message).toContain("undone");
  });
});

describe("documents that were perhaps written", () => {
  it("are named when a run stops with a request unanswered", async () => {
    const box = await counters(2);
    await relay(box, {
      batchWrite: ({ count, forward, reset, response }) =>
        count === 1 ? forward().then(reset) : replyError(response, 403, "PERMISSION_DENIED"),
    });
    expect(await box.run(INCREMENT)).toMatchObject({
      code: 8,
      error: { done: 0, perhapsWritten: 2, perhapsWrittenPaths: ["c/i0000", "c/i0001"] },
    });
  });

  it("go to a file apart from those that are safe to repeat", async () => {
    const box = await counters(3);
    await relay(box, {
      batchWrite: first(1, async ({ forward, response }) => {
        await box.seed({ "c/i0000": { n: 50 } });
        const reply = JSON.parse((await forward()).text);
        await box.db.doc("c/i0001").update({ other: true });
        reply.status[1] = { code: 14, message: "unavailable" };
        replyJson(response, reply);
      }),
    });
    const { code, record, error } = await box.run([...INCREMENT, "--failed", "left.jsonl"]);
    expect([code, record]).toMatchObject([8, { updated: 1, failed: 2, perhapsWritten: 1 }]);
    expect(rowsIn(box, "left.jsonl")).toMatchObject([{ path: "c/i0000", error: { code: "CHANGED" } }]);
    expect(rowsIn(box, record.perhapsWrittenFile)).toMatchObject([
      { path: "c/i0001", error: { code: "OUTCOME_UNKNOWN" } },
    ]);
    expect(error.hint).toContain("left.perhaps-written.jsonl may have been written");
  });
});

describe("a damaged undo journal", () => {
  const set = (path, n) => ["set", path, "--data", JSON.stringify({ n })];

  it.each(Object.entries(DAMAGE))(
    "(%s) is named and set aside, and writes go on with undo",
    async (_, damage) => {
      const box = await counters(1);
      const lost = (await box.ok(set("c/i0000", 1))).record.undo;
      const journal = join(box.stateDir, "undo.db");
      damage(journal);
      const bytes = readFileSync(journal);
      const { record, notices } = await box.ok(set("c/i0000", 2));
      expect(notices).toEqual([expect.stringContaining(`${journal} is damaged`)]);
      expect(setAsideFrom(journal).map((kept) => kept.equals(bytes))).toEqual([true]);
      await box.ok(["undo", record.undo]);
      expect(await tally(box)).toEqual({ 1: 1 });
      const older = await box.run(["undo", lost]);
      if (older.code === 0) expect(await tally(box)).toEqual({ 0: 1 });
      else expect(older.error.message).toContain("undo.db.damaged-");
    },
  );

  it("keeps the entries that lie on sound pages", async () => {
    const box = await database(undefined, { "c/a": { n: 0 }, "big/b": { text: "needle ".repeat(9000) } });
    const whole = (await box.ok(set("c/a", 1))).record.undo;
    const broken = (await box.ok(["delete", "big/b"])).record.undo;
    const journal = join(box.stateDir, "undo.db");
    runSql(journal, "VACUUM; PRAGMA wal_checkpoint(TRUNCATE)");
    const bytes = readFileSync(journal);
    writeFileSync(journal, bytes.fill(0xa5, bytes.length - 6 * 4096, bytes.length - 4 * 4096));
    expect((await box.run(["undo", broken])).error.damaged).toBe(journal);
    await box.ok(["undo", whole]);
    expect(await tally(box)).toEqual({ 0: 1 });
  });

  it("is set aside once by writers that find it together", async () => {
    const box = await counters(1);
    await box.ok(set("c/a", 1));
    DAMAGE.garbage(join(box.stateDir, "undo.db"));
    await Promise.all(["w", "x", "y", "z"].map((id) => box.ok(set(`c/${id}`, 1))));
    expect([
      (await box.ok(["history"])).records.length,
      setAsideFrom(join(box.stateDir, "undo.db")).length,
    ]).toEqual([4, 1]);
  });

  it("loses only the document whose row does not parse", async () => {
    const box = await counters(3);
    const { undo } = (await box.ok(INCREMENT)).record;
    runSql(join(box.stateDir, "undo.db"), "UPDATE changes SET change = '{\"na' WHERE path = 'c/i0001'");
    expect(await box.run(["undo", undo])).toMatchObject({
      code: 8,
      record: { restored: 2, conflicts: [{ path: "c/i0001" }] },
      error: { code: "CHANGE_DAMAGED" },
    });
  });
});

describe("a write whose output cannot be saved", () => {
  it("exits 8 with its undo id, while a preview still exits 9", async () => {
    const box = await counters(1);
    const toFullDevice = (args) => inShell(box, 'exec "$@" >/dev/full', "fs-data", args);
    for (const args of [["update", "c/i0000", "--data", '{"n":{"$increment":1}}'], INCREMENT]) {
      const { code, error } = await toFullDevice(args);
      expect([code, error.code, await tally(box)]).toEqual([8, "OUTPUT_NOT_SAVED", { 1: 1 }]);
      await box.ok(["undo", error.output[0].undo]);
    }
    expect((await toFullDevice(INCREMENT.slice(0, -1))).code).toBe(9);
  });
});

it("names the project and database in a preview and in its refusal", async () => {
  const box = await counters(1);
  const { record, error } = await box.run(["delete-where", "c", "--all"]);
  expect(record).toMatchObject({ count: 1, project: box.project, database: "(default)" });
  expect(error.message).toBe(`1 document would be deleted in database (default) of project ${box.project}`);
});

describe.each([
  [
    "for one write",
    (response, message) => replyJson(response, { status: [{ code: 6, message }], writeResults: [{}] }),
  ],
  ["for the request", (response, message) => replyError(response, 409, "ALREADY_EXISTS", message)],
])("a unique index's refusal %s", (_, refuse) => {
  it("is told as that in bulk work and undo, with no advice to overwrite", async () => {
    const box = await counters(1);
    const proxy = await relay(box);
    const { undo } = (await box.ok(INCREMENT)).record;
    proxy.faults.batchWrite = ({ response }) =>
      refuse(response, "Duplicate values are found for unique index.");
    box.write("rows.json", { a: { n: 1 } });
    const importing = ["import", "rows.json", "--into", "c"];
    for (const args of [importing, [...importing, "--mode", "set", "--yes"], INCREMENT, ["undo", undo]]) {
      const { record, error, stdout, stderr } = await box.run(args);
      const cause = record.failedFile ? rowsIn(box, record.failedFile)[0].error : error;
      expect(cause.code).toBe("UNIQUE_INDEX_VIOLATION");
      expect(stdout + stderr).not.toMatch(/already exists|another writer|overwrite|--force|CHANGED/);
    }
    expect(proxy.counts.batchWrite).toBe(5);
  });
});
