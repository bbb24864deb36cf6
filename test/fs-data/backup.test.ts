import { readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { expect, inject, it } from "vitest";
import { bytes, entity, log, property, writeExport } from "../support/backup-files.ts";
import { comparable, documentData, id } from "./support/arbitrary.ts";
import { database } from "./support/firestore.ts";

const google = inject("emulators").find(({ kind }) => kind === "google");

it.skipIf(!google)(
  "restores any documents that Google's emulator exports (needs that emulator)",
  async () => {
    const [source, target] = [await database(google), await database()];
    const samples = await fc.sample(fc.tuple(id, id, documentData), { numRuns: 200 });
    const pathOf = ([collection, name], index) => `c/${index}/${collection}/${name}`;
    await source.seed(
      Object.fromEntries(samples.map((each, n) => [pathOf(each, n), each[2].sdk(source.db)])),
    );
    const reply = await fetch(`http://${google.host}/emulator/v1/projects/${source.project}:export`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({
        database: `projects/${source.project}/databases/(default)`,
        export_directory: target.cwd,
        export_name: "saved",
      }),
    });
    expect(reply.status).toBe(200);

    expect((await target.ok(["import", "saved"])).record).toMatchObject({ imported: 200, failed: 0 });
    const stored = await target.db.getAll(...samples.map((each, n) => target.db.doc(pathOf(each, n))));
    expect(stored.map((document) => comparable(document.data()))).toEqual(
      samples.map(([, , data]) => comparable(data.sdk(target.db))),
    );
    // References follow their documents into the other project.
    await target.ok(["export", "--out", "all.jsonl"]);
    expect(target.read("all.jsonl")).toContain('"$reference"');
    expect(target.read("all.jsonl")).not.toContain(source.project);
  },
);

const named = (path) => entity(path, [property("was", bytes(3, path))]);
const nightly = (box) =>
  writeExport(join(box.cwd, "nightly"), {
    all_kinds: [
      [named("users/a"), named("users/ab")],
      [named("users/a/orders/1"), named("logs/x")],
    ],
  });

it("restores one document without touching the rest, and undoes that", async () => {
  const box = await database(undefined, { "users/a": { now: "a" }, "users/ab": { now: "ab" } });
  const args = ["import", nightly(box), "--only", "users/a", "--mode", "set"];
  expect((await box.run(args)).code).toBe(9);
  const { record } = await box.ok([...args, "--yes"]);
  expect(record.imported).toBe(2);
  expect(await box.contents("users")).toEqual({ a: { was: "users/a" }, ab: { now: "ab" } });
  expect(await box.stored("users/a/orders/1")).toEqual({ was: "users/a/orders/1" });
  expect(await box.contents("logs")).toEqual({});
  await box.ok(["undo", record.undo]);
  expect(await box.stored("users/a")).toEqual({ now: "a" });
});

it("restores a collection under another name, and one file from a pipe", async () => {
  const box = await database();
  await box.ok(["import", nightly(box), "--only", "logs", "--into", "old"]);
  expect(await box.contents("old")).toEqual({ x: { was: "logs/x" } });
  await box.ok(["import", "-"], {
    stdin: readFileSync(join(nightly(box), "all_namespaces/all_kinds/output-0")),
  });
  expect(Object.keys(await box.contents("users"))).toEqual(["a", "ab"]);
});

it("writes nothing from an export whose last file lacks a document", async () => {
  const box = await database();
  truncateSync(
    join(nightly(box), "all_namespaces/all_kinds/output-1"),
    log([named("users/a/orders/1")]).length,
  );
  const { code, error } = await box.run(["import", "nightly", "--only", "users"]);
  expect([code, error.message]).toEqual([
    2,
    "nightly: all_namespaces/all_kinds holds 3 documents, and the export lists 4: an output file was cut short",
  ]);
  expect(await box.contents("users")).toEqual({});
});
