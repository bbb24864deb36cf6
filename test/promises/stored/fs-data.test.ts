import { join } from "node:path";
import { FieldValue, GeoPoint, Timestamp } from "@google-cloud/firestore";
import { expect } from "vitest";
import { anyEmulator, database } from "../../fs-data/support/firestore.ts";
import { forward, killAt, relay } from "../../fs-data/support/relay.ts";
import { ok, run } from "../support/programs.ts";
import { capture, restore, storedFormat } from "../support/sample.ts";

/** A value of every type, as Google's client holds it. */
const everyType = (db) => ({
  big: 9007199254740993n,
  bytes: Buffer.from([0, 1]),
  geo: new GeoPoint(51.5, -2.5),
  list: [1n, "two", null],
  map: { "a.b": true, $elided: "not a tag" },
  nan: Number.NaN,
  ref: db.doc("users/ada"),
  text: "Zoë 🏹",
  time: new Timestamp(1577934245, 123456000),
  vector: FieldValue.vector([0.5, 1.5]),
  half: 2.5,
});

/** References hold their client, which is too large to compare. */
const comparable = ({ ref, ...rest }) => ({ ...rest, ref: ref.path });

/** Writes documents in one commit, deleting those that are null. Returns the server's time for it. */
async function commit(box, documents) {
  const batch = box.db.batch();
  for (const [path, data] of Object.entries(documents)) {
    if (data) batch.set(box.db.doc(path), data);
    else batch.delete(box.db.doc(path));
  }
  await batch.commit();
  return updateTime(
    box,
    Object.keys(documents).find((path) => documents[path]),
  );
}

async function rest(box, method, suffix, body) {
  const url = `/v1/projects/${box.project}/databases/(default)/documents${suffix}`;
  return JSON.parse((await forward(anyEmulator, { method, url, text: JSON.stringify(body) })).text);
}

const updateTime = async (box, path) => (await rest(box, "GET", `/${path}`)).updateTime;

/**
 * Journals and plans hold the server's times, which only a server can make. So a sample names three: `seeded`
 * for the earlier documents, `written` for what the commands wrote, and `since` for any read between them.
 */
async function captureWithTimes(box, seeded, writtenPaths, options) {
  const written = await Promise.all(writtenPaths.map((path) => updateTime(box, path)));
  const names = { project: box.project, host: box.env.FIRESTORE_EMULATOR_HOST, seeded, written };
  return capture(box, { ...options, names, serverTime: "since" });
}

/** A database that has gone from `before` to `after(facts)`, and the sample's files beside it. */
async function restoreWithTimes(sample, before, after) {
  const box = await database();
  const seeded = await commit(box, before(box.db));
  const documents = [`projects/${box.project}/databases/(default)/documents/none/none`];
  const [{ readTime: since }] = await rest(box, "POST", ":batchGet", { documents });
  const written = await commit(box, after(sample.facts));
  const names = { project: box.project, host: box.env.FIRESTORE_EMULATOR_HOST, seeded, since, written };
  return { box, facts: restore(box, sample, names) };
}

const EXPORTS = ["all.jsonl", "all.jsonl.gz", "all.json"];

storedFormat(
  "exports",
  async () => {
    const box = await database();
    await commit(box, {
      "types/all": everyType(box.db),
      "types/gone/below/child": { n: 1n },
      "people/ada": { name: 'Ada, "the first"\nof many', age: 36n },
      "people/bob": { name: "=1+1", age: 41n },
    });
    await ok(box, `fs-data set types/double --data '{"whole":2.0}' --no-undo`);
    for (const file of EXPORTS) await ok(box, `fs-data export types --recursive --out ${file}`);
    await ok(box, "fs-data export people --out people.csv");
    await ok(box, "fs-data list people --all --out people.jsonl");
    await run(box, "fs-data import people.jsonl --failed failed.jsonl --no-undo");
    return capture(box, { only: /^work\//, names: { project: box.project } });
  },
  {
    async "JSON Lines, gzip and JSON import with every type"(sample) {
      for (const file of EXPORTS) {
        const box = await database();
        restore(box, sample, { project: box.project });
        await ok(box, `fs-data import ${file}`);
        const { all, ...others } = await box.contents("types");
        expect(comparable(all)).toEqual(comparable(everyType(box.db)));
        expect(others).toEqual({ double: { whole: 2 } });
        expect(await box.stored("types/gone/below/child")).toEqual({ n: 1n });
      }
    },
    async "CSV, a saved list and failed rows import with their ids and text"(sample) {
      for (const input of ["people.csv --types age:int", "people.jsonl", "failed.jsonl"]) {
        const box = await database();
        restore(box, sample, { project: box.project });
        await ok(box, `fs-data import ${input}`);
        expect(await box.contents("people")).toEqual({
          ada: { name: 'Ada, "the first"\nof many', age: 36n },
          bob: { name: "=1+1", age: 41n },
        });
      }
    },
  },
);

const beforeWrites = (db) => ({
  "c/replaced": everyType(db),
  "c/deleted": { n: 1n },
  "c/arrived": { n: 1n, kept: true },
  "c/lost": { n: 1n },
});
const afterWrites = () => ({
  "c/replaced": { n: 2n },
  "c/deleted": null,
  "c/created": { n: 2n },
  "c/arrived": { n: 2n, kept: true },
});
const undo = (box, ID, flags = "") => run(box, `fs-data undo ID ${flags}`, { words: { ID } });

storedFormat(
  "undo-journal",
  async () => {
    const box = await database();
    const seeded = await commit(box, beforeWrites(box.db));
    const proxy = await relay(box);
    const writes = [
      { op: "delete", path: "c/deleted" },
      { op: "create", path: "c/created", data: { n: 2 } },
    ];
    await ok(box, `fs-data set c/replaced --data '{"n":2}'`);
    await ok(box, "fs-data batch --data -", { stdin: JSON.stringify(writes) });
    const increment = (path) => ["update", path, "--data", '{"n":{"$increment":1}}'];
    await killAt(box, proxy, increment("c/arrived"), { method: "commit" });
    await killAt(box, proxy, increment("c/lost"), { method: "commit", meanwhile() {} });
    const [lost, arrived, batch, set] = (await ok(box, "fs-data history")).records.map(({ id }) => id);
    return captureWithTimes(box, seeded, ["c/replaced", "c/created", "c/arrived"], {
      facts: { set, batch, arrived, lost },
    });
  },
  {
    async "confirmed writes are listed and undone"(sample) {
      const { box, facts } = await restoreWithTimes(sample, beforeWrites, afterWrites);
      expect((await ok(box, "fs-data history")).records).toMatchObject([
        { id: facts.lost, documents: 1 },
        { id: facts.arrived, documents: 1 },
        { id: facts.batch, documents: 2 },
        { id: facts.set, documents: 1, command: "set c/replaced" },
      ]);
      expect(await undo(box, facts.set)).toMatchObject({ code: 0, record: { restored: 1 } });
      expect(comparable(await box.stored("c/replaced"))).toEqual(comparable(everyType(box.db)));
      expect(await undo(box, facts.batch)).toMatchObject({ code: 0, record: { restored: 2 } });
      expect([await box.stored("c/deleted"), await box.stored("c/created")]).toEqual([{ n: 1n }, undefined]);
    },
    async "an unconfirmed write is undone only if it arrived"(sample) {
      const { box, facts } = await restoreWithTimes(sample, beforeWrites, afterWrites);
      expect(await undo(box, facts.arrived)).toMatchObject({ code: 0, record: { restored: 1 } });
      expect(await undo(box, facts.lost)).toMatchObject({ code: 0, record: { restored: 0, unchanged: 1 } });
      expect(await box.contents("c")).toMatchObject({ arrived: { n: 1n, kept: true }, lost: { n: 1n } });
    },
    async "a write is undone once a later one has been"(sample) {
      const { box, facts } = await restoreWithTimes(sample, beforeWrites, afterWrites);
      await undo(box, (await ok(box, `fs-data set c/created --data '{"n":3}'`)).record.undo);
      expect(await undo(box, facts.batch)).toMatchObject({ code: 0, record: { restored: 2 } });
      expect(await box.stored("c/created")).toBeUndefined();
    },
    async "a later change is left alone"(sample) {
      const { box, facts } = await restoreWithTimes(sample, beforeWrites, afterWrites);
      await commit(box, { "c/replaced": { n: 3n } });
      expect(await undo(box, facts.set)).toMatchObject({ code: 5, record: { skipped: 1 } });
      expect(await box.stored("c/replaced")).toEqual({ n: 3n });
    },
  },
);

const COUNTERS = () => ({ "c/a": { n: 10n }, "c/b": { n: 20n }, "c/c": { n: 30n } });
const INCREMENT = ["update-where", "c", "--all", "--data", '{"n":{"$increment":1}}', "--yes"];
const IMPORT = ["import", "rows.jsonl", "--into", "rows"];

storedFormat(
  "bulk-plans",
  async () => {
    const box = await database();
    const seeded = await commit(box, COUNTERS());
    const proxy = await relay(box);
    const firstWriteOnly = ({ request, forward }) => forward({ writes: request.json.writes.slice(0, 1) });
    box.write("rows.jsonl", '{"n":1}\n{"n":2}\n{"n":3}\n');
    for (const args of [INCREMENT, IMPORT])
      await killAt(box, proxy, args, { method: "batchWrite", meanwhile: firstWriteOnly });
    const [row] = Object.keys(await box.contents("rows"));

    // A plan's file is named by a digest of its endpoint, database and work, and so differs in each sandbox.
    const planName = (work) => [
      JSON.stringify([proxy.url, `projects/${box.project}/databases/(default)/documents`, work]),
      32,
    ];
    const increment = {
      update: { name: "", fields: {} },
      updateMask: { fieldPaths: [] },
      updateTransforms: [{ fieldPath: "n", increment: { integerValue: "1" } }],
      currentDocument: { exists: true },
    };
    const digests = [
      planName([JSON.stringify(["c", null, null, [], false, [], null, null, null, null]), increment]),
      planName([
        "import",
        join(box.cwd, "rows.jsonl"),
        "rows",
        null,
        "create",
        null,
        false,
        false,
        null,
        null,
      ]),
    ];
    return captureWithTimes(box, seeded, ["c/a", `rows/${row}`], { digests, facts: { row } });
  },
  {
    async "--resume finishes each with nothing doubled, and one undo takes all of it back"(sample) {
      const stopped = ({ row }) => ({ "c/a": { n: 11n }, [`rows/${row}`]: { n: 1n } });
      const { box, facts } = await restoreWithTimes(sample, COUNTERS, stopped);
      expect(await box.run(INCREMENT)).toMatchObject({ code: 5, error: { code: "UNFINISHED_RUN" } });
      const incremented = await box.ok([...INCREMENT, "--resume"]);
      expect(await box.contents("c")).toEqual({ a: { n: 11n }, b: { n: 21n }, c: { n: 31n } });
      const imported = await box.ok([...IMPORT, "--resume"]);
      const rows = await box.contents("rows");
      expect(
        Object.values(rows)
          .map(({ n }) => n)
          .sort(),
      ).toEqual([1n, 2n, 3n]);
      expect(rows[facts.row]).toEqual({ n: 1n });

      for (const { record } of [incremented, imported]) await box.ok(["undo", record.undo]);
      expect(await box.contents("c")).toEqual({ a: { n: 10n }, b: { n: 20n }, c: { n: 30n } });
      expect(await box.contents("rows")).toEqual({});
    },
  },
);
