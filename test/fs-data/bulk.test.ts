import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { replyError, replyJson } from "../support/loopback.ts";
import { until } from "../support/sandbox.ts";
import { database, numbered, onEachEmulator, sdkClient } from "./support/firestore.ts";
import { first, killAt, loseReply, relay } from "./support/relay.ts";

const COUNT = 1600;
const EVERY_N = Array.from({ length: COUNT }, (_, n) => BigInt(n));
const numbersIn = async (box, path) =>
  Object.values(await box.contents(path))
    .map(({ n }) => n)
    .sort((a, b) => Number(a - b));
const failedRows = (box, { record }) =>
  box
    .read(record.failedFile)
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

/** Has the proxy taken for production, where batches are paced and go side by side. */
function asProduction(box, { url }) {
  Object.assign(box.env, {
    FIRESTORE_EMULATOR_HOST: "",
    QUIVER_FIRESTORE_URL: url,
    GOOGLE_OAUTH_ACCESS_TOKEN: "owner",
  });
}

/** A file of rows without ids, so that a row sent twice would show as a second document. */
function rowsFile(box, count = COUNT) {
  box.write("rows.jsonl", Array.from({ length: count }, (_, n) => `{"n":${n}}\n`).join(""));
  return ["import", "rows.jsonl", "--into", "c"];
}

onEachEmulator("bulk commands", (emulator) => {
  it("show the count and a sample, and exit 9, until given --yes", async () => {
    const box = await database(
      emulator,
      numbered("c", 10, (n) => ({ n, other: true })),
    );
    const update = ["update-where", "c", "--where", "n >= 4", "--data", '{"n":{"$increment":100}}'];
    const remove = ["delete-where", "c", "--where", "n < 2"];
    const preview = await box.run(update);
    expect([preview.code, preview.record.count, preview.record.sample[0]]).toEqual([
      9,
      6,
      { path: "c/i0004", before: { n: 4 }, after: { n: 104 } },
    ]);
    expect(await box.run(remove)).toMatchObject({
      code: 9,
      record: { count: 2, sample: [{ before: { n: 0 }, after: null }, {}] },
    });
    expect(await numbersIn(box, "c")).toEqual(EVERY_N.slice(0, 10));

    expect((await box.ok([...update, "--yes"])).record).toMatchObject({ updated: 6, failed: 0 });
    expect((await box.ok([...remove, "--yes"])).record).toMatchObject({ deleted: 2, failed: 0 });
    expect(await numbersIn(box, "c")).toEqual([2n, 3n, 104n, 105n, 106n, 107n, 108n, 109n]);
  });

  it.each([
    ["u/a", ["u/a-/s/1", "u/ab", "u2/a"]],
    ["u/a:b", ["u/a", "u/a/s/1/t/2", "u/a-/s/1", "u/ab", "u2/a"]],
    ["u", ["u2/a"]],
  ])(
    "delete %s --recursive takes all below it, under missing parents too, and nothing beside it",
    async (path, kept) => {
      const paths = [
        "u/a",
        "u/a/s/1/t/2",
        "u/a-/s/1",
        "u/ab",
        "u2/a",
        ...(path === "u/a" ? [] : ["u/a:b", "u/a:b/s/1"]),
      ];
      const box = await database(emulator, Object.fromEntries(paths.map((each) => [each, {}])));
      expect(await box.run(["delete", path, "--recursive"])).toMatchObject({
        code: 9,
        record: { count: paths.length - kept.length },
      });
      await box.ok(["delete", path, "--recursive", "--yes"]);
      const left = await box.db.getAll(...paths.map((each) => box.db.doc(each)));
      expect(left.filter(({ exists }) => exists).map(({ ref }) => ref.path)).toEqual(kept);
    },
  );

  it("delete a collection whatever its ids start with, and none that sorts before it", async () => {
    const box = await database(emulator, {
      "u/0": {},
      "u/A": {},
      "u/B/s/1": {},
      "u/z": {},
      "t/z": {},
      "t/z/u/a": {},
    });
    expect((await box.ok(["delete", "u", "--recursive", "--yes"])).record.deleted).toBe(4);
    expect([await box.contents("u"), await box.stored("t/z"), await box.stored("t/z/u/a")]).toEqual([
      {},
      {},
      {},
    ]);
  });

  it("ask production for just the range of names in a collection", async () => {
    const box = await database(emulator);
    const { record } = await box.ok(["delete", "u", "--recursive", "--dry-run"], {
      env: { FIRESTORE_EMULATOR_HOST: "" },
    });
    expect(
      record.body.structuredQuery.where.compositeFilter.filters.map(({ fieldFilter }) => fieldFilter.op),
    ).toEqual(["GREATER_THAN_OR_EQUAL", "LESS_THAN"]);
  });

  it("leave alone a document that changed after it matched, and exit 8", async () => {
    const box = await database(emulator, numbered("c", 3));
    await relay(box, { batchWrite: ({ pass }) => box.seed({ "c/i0001": { n: 77 } }).then(pass) }, emulator);
    const result = await box.run(["update-where", "c", "--where", "n < 3", "--data", '{"n":-1}', "--yes"]);
    expect(result).toMatchObject({ code: 8, record: { updated: 2, failed: 1 } });
    expect(failedRows(box, result)).toMatchObject([{ path: "c/i0001", error: { code: "CHANGED" } }]);
    await box.ok(["undo", result.record.undo]);
    expect(await numbersIn(box, "c")).toEqual([0n, 2n, 77n]);
  });

  it("copy a tree to another database, where its references follow, and overwrite only with --yes", async () => {
    const box = await database(emulator);
    await box.seed({ "u/a": { price: 0.5, friend: box.db.doc("u/b") }, "u/gone/s/1": { n: 1 } });
    const copy = [
      "copy",
      "u",
      "v",
      "--recursive",
      "--to-project",
      `${box.project}-2`,
      "--to-database",
      "second",
    ];
    expect((await box.ok(copy)).record.copied).toBe(2);
    const there = sdkClient(emulator, `${box.project}-2`, "second");
    expect((await there.doc("v/gone/s/1").get()).data()).toEqual({ n: 1n });
    const { record } = await box.ok(["get", "v/a", "--project", `${box.project}-2`, "--database", "second"]);
    expect(record.data).toEqual({ price: 0.5, friend: { $reference: "u/b" } });
    expect((await box.run(copy)).code).toBe(8);
    expect((await box.run([...copy, "--mode", "set"])).code).toBe(9);
    expect((await box.ok([...copy, "--mode", "set", "--yes"])).record.copied).toBe(2);
  });

  it("keep requests small enough for large documents", async () => {
    const box = await database(emulator);
    box.write("big.jsonl", `${JSON.stringify({ text: "é".repeat(450_000) })}\n`.repeat(8));
    expect((await box.ok(["import", "big.jsonl", "--into", "c"])).record.imported).toBe(8);
  });
});

describe.each([[[]], [["--no-undo"]]])("a bulk run under faults %j", (flags) => {
  /** Fails every third write inside a 200, and applies the others. */
  async function failInside({ request, response, forward }) {
    const fails = (index) => index % 3 === 0;
    const { writeResults } = JSON.parse(
      (await forward({ writes: request.json.writes.filter((_, index) => !fails(index)) })).text,
    );
    replyJson(response, {
      status: request.json.writes.map((_, index) =>
        fails(index) ? { code: 10, message: "contention" } : {},
      ),
      writeResults: request.json.writes.map((_, index) => (fails(index) ? {} : writeResults.shift())),
    });
  }

  it.each([
    ["resets before the write", ({ reset }) => reset()],
    ["resets after the write", loseReply],
    ["429s", ({ response }) => replyError(response, 429, "RESOURCE_EXHAUSTED")],
    [
      "503s after the write",
      ({ forward, response }) => forward().then(() => replyError(response, 503, "UNAVAILABLE")),
    ],
    ["failures inside a 200", failInside],
  ])("loses and doubles nothing through %s", async (_, fault) => {
    const box = await database();
    const proxy = await relay(box, { batchWrite: first(5, fault) });
    expect((await box.ok([...rowsFile(box), ...flags])).record).toMatchObject({ imported: COUNT, failed: 0 });
    expect(await numbersIn(box, "c")).toEqual(EVERY_N);

    proxy.counts.batchWrite = 0;
    const { record } = await box.ok([
      "update-where",
      "c",
      "--all",
      "--data",
      '{"n":{"$increment":1}}',
      "--yes",
      ...flags,
    ]);
    expect(await numbersIn(box, "c")).toEqual(EVERY_N.map((n) => n + 1n));
    if (record.undo) {
      await box.ok(["undo", record.undo]);
      expect(await numbersIn(box, "c")).toEqual(EVERY_N);
    }
  });

  it("finishes with --resume after a kill with several batches in flight, applied and not", async () => {
    const box = await database();
    const command = [...rowsFile(box), ...flags];
    const applied = [];
    const hold = ({ count, forward }) => void applied.push(count % 2 === 0 && forward());
    const proxy = await relay(box, { batchWrite: hold });
    asProduction(box, proxy);
    const { child, done } = box.start(command);
    await until(() => applied.length === 4);
    child.kill("SIGKILL");
    await Promise.all([done, ...applied]);
    delete proxy.faults.batchWrite;
    expect((await box.ok([...command, "--resume"])).record).toMatchObject({ imported: COUNT, failed: 0 });
    expect(await numbersIn(box, "c")).toEqual(EVERY_N);
  });

  it.each([1, 6])(
    "finishes with --resume after a kill at request %i, generated ids included",
    async (nth) => {
      const box = await database();
      const command = [...rowsFile(box), ...flags];
      await killAt(box, await relay(box), command, { method: "batchWrite", nth });
      expect(await box.run(command)).toMatchObject({
        code: 5,
        error: { code: "UNFINISHED_RUN", hint: expect.stringContaining("--resume") },
      });
      const { record } = await box.ok([...command, "--resume"]);
      expect(record).toMatchObject({ imported: COUNT, failed: 0 });
      expect((await box.ok([...command, "--resume"])).record).toEqual(record);
      expect(await numbersIn(box, "c")).toEqual(EVERY_N);
      if (record.undo) expect((await box.ok(["undo", record.undo])).record.restored).toBe(COUNT);
    },
  );

  it("increments each document once across a kill, and overwrites with the way back kept", async () => {
    const box = await database(undefined, numbered("c", COUNT));
    const proxy = await relay(box);
    await box.ok(["export", "c", "--out", "c.jsonl"]);
    const killAndResume = async (...args) => {
      await killAt(box, proxy, [...args, "--yes", ...flags], { method: "batchWrite", nth: 3 });
      return (await box.ok([...args, "--yes", ...flags, "--resume"])).record;
    };
    await killAndResume("update-where", "c", "--all", "--data", '{"n":{"$increment":1}}');
    expect(await numbersIn(box, "c")).toEqual(EVERY_N.map((n) => n + 1n));
    const { undo } = await killAndResume("import", "c.jsonl", "--mode", "set");
    expect(await numbersIn(box, "c")).toEqual(EVERY_N);
    if (undo) {
      await box.ok(["undo", undo]);
      expect(await numbersIn(box, "c")).toEqual(EVERY_N.map((n) => n + 1n));
    }
  });
});

describe("a bulk run", () => {
  it("never takes a document that was there before for its own lost write", async () => {
    const box = await database(undefined, { "c/same": { n: 1 } });
    box.write("rows.json", { same: { n: 1 }, fresh: { n: 2 } });
    await relay(box, { batchWrite: first(1, loseReply) });
    const { record } = await box.run(["import", "rows.json", "--into", "c"]);
    expect(record).toMatchObject({ imported: 1, failed: 1 });
    await box.ok(["undo", record.undo, "--force"]);
    expect(await box.contents("c")).toEqual({ same: { n: 1n } });
  });

  it("finds the one write that fails a whole request, and its file of failed rows imports", async () => {
    const box = await database();
    const refuse = ({ request, response, pass }) =>
      request.text.includes('"13"') ? replyError(response, 400, "INVALID_ARGUMENT", "unlucky") : pass();
    const proxy = await relay(box, { batchWrite: refuse });
    const result = await box.run([...rowsFile(box, 40), "--failed", "left.jsonl"]);
    expect(result).toMatchObject({ code: 8, record: { imported: 39, failedFile: "left.jsonl" } });
    expect(failedRows(box, result)).toMatchObject([
      { data: { n: 13 }, error: { message: "unlucky", place: "line 14" } },
    ]);
    delete proxy.faults.batchWrite;
    await box.ok(["import", "left.jsonl"]);
    expect(await numbersIn(box, "c")).toEqual(EVERY_N.slice(0, 40));
  });

  it("stops on a refusal with exit 8 and its undo id, refuses to resume a changed file, and can restart", async () => {
    const box = await database();
    const proxy = await relay(box, {
      batchWrite: ({ count, pass, response }) =>
        count <= 2 ? pass() : replyError(response, 403, "PERMISSION_DENIED"),
    });
    const { code, error } = await box.run(rowsFile(box));
    expect([code, error.message]).toEqual([8, expect.stringContaining(`stopped after 500 of ${COUNT}`)]);
    delete proxy.faults.batchWrite;
    expect((await box.run([...rowsFile(box, 5), "--resume"])).error.message).toContain(
      "the file has changed",
    );
    await box.ok(["undo", error.undo]);
    await box.ok([...rowsFile(box, 5), "--restart"]);
    expect(await numbersIn(box, "c")).toEqual(EVERY_N.slice(0, 5));
  });

  it("keeps at most four requests in flight to production, and lets no second process run the same command", async () => {
    const box = await database();
    const release = Promise.withResolvers();
    const proxy = await relay(box, { batchWrite: ({ pass }) => release.promise.then(pass) });
    asProduction(box, proxy);
    const command = rowsFile(box);
    const running = box.ok(command);
    await until(() => proxy.counts.batchWrite >= 4);
    expect((await box.run([...command, "--resume"])).error.code).toBe("ALREADY_RUNNING");
    expect(proxy.counts.batchWrite).toBe(4);
    release.resolve();
    expect((await running).record.imported).toBe(COUNT);
  });

  it("is not resumed once it has been undone, which would leave out what was taken back", async () => {
    const box = await database();
    const command = rowsFile(box);
    await killAt(box, await relay(box), command, { method: "batchWrite", nth: 6 });
    await box.ok(["undo", (await box.ok(["history"])).record.id]);
    expect(await box.run([...command, "--resume"])).toMatchObject({
      code: 5,
      error: { message: expect.stringContaining("undone"), hint: "Add --restart to do everything anew." },
    });
    await box.ok([...command, "--restart"]);
    expect(await numbersIn(box, "c")).toEqual(EVERY_N);
  });

  it("says how to finish once newer writes have pushed it out of the journal", async () => {
    const box = await database(undefined, { "big/d": { text: "x".repeat(1_040_000) } });
    const command = [...rowsFile(box, 100), "--resume"];
    await killAt(box, await relay(box), rowsFile(box, 100), { method: "batchWrite" });
    await box.ok(["delete", "big/d"], { env: { QUIVER_UNDO_MAX_MB: "1" } });
    expect(await box.run(command)).toMatchObject({
      code: 9,
      error: { hint: expect.stringContaining("--no-undo") },
    });
    await box.ok([...command, "--no-undo"]);
    expect(await numbersIn(box, "c")).toEqual(EVERY_N.slice(0, 100));
  });

  it("exits 8 with its undo id where the failed rows cannot be saved, and can save them later", async () => {
    const box = await database(undefined, { "c/a": {} });
    box.write("rows.json", { a: {}, b: {} });
    const takeName = ({ pass }) => box.write("left.jsonl", "theirs") && pass();
    await relay(box, { batchWrite: takeName });
    const command = ["import", "rows.json", "--into", "c"];
    expect(await box.run([...command, "--failed", "left.jsonl"])).toMatchObject({
      code: 8,
      error: { undo: expect.any(String) },
    });
    const again = await box.run([...command, "--resume", "--failed", "other.jsonl"]);
    expect(failedRows(box, again)).toMatchObject([{ path: "c/a" }]);
  });

  it("reads only its sample for a preview", async () => {
    const box = await database(undefined, numbered("c", 10));
    const proxy = await relay(box);
    expect((await box.run(["delete-where", "c", "--all"])).record.count).toBe(10);
    expect(proxy.requests.flatMap(({ json }) => json.structuredQuery ?? [])).toMatchObject([{ limit: 3 }]);
  });

  it("leaves none of the user's data in the state folder with --no-undo", async () => {
    const box = await database();
    await box.ok(["import", "-", "--into", "c", "--no-undo"], {
      stdin: '{"secret":"needle-in-state"}\n'.repeat(300),
    });
    const folder = join(box.stateDir, "bulk-jobs");
    expect(
      readdirSync(folder).map((file) => readFileSync(join(folder, file)).includes("needle-in-state")),
    ).toEqual([false]);
  });

  it("needs a filter or --all, and explains a filter that matches nothing", async () => {
    const box = await database(undefined, numbered("c", 2));
    expect((await box.run(["delete-where", "c", "--yes"])).code).toBe(2);
    const { record, notices } = await box.ok(["delete-where", "c", "--where", 'n == "1"']);
    expect([record.count, notices]).toEqual([0, [expect.stringContaining("stored as integer")]]);
    expect((await box.ok(["delete-where", "c", "--where", "n == 5", "--yes"])).record).toEqual({
      deleted: 0,
      failed: 0,
    });
  });
});
