import { describe, expect, it } from "vitest";
import { effectiveField } from "./fake/indexes.ts";
import { fakeAdmin, refusing } from "./fake/server.ts";
import { DEFAULT } from "./fake/state.ts";

const GROUPS = `${DEFAULT}/collectionGroups`;
const asc = (fieldPath) => ({ fieldPath, order: "ASCENDING" });
const desc = (fieldPath) => ({ fieldPath, order: "DESCENDING" });
const index = (...fields) => ({ collectionGroup: "orders", queryScope: "COLLECTION", fields });
const override = (fieldPath, indexes, more) => ({ collectionGroup: "orders", fieldPath, indexes, ...more });
const AUTOMATIC = [{ order: "ASCENDING" }, { order: "DESCENDING" }, { arrayConfig: "CONTAINS" }];
const GROUP_ASC = { order: "ASCENDING", queryScope: "COLLECTION_GROUP" };

const HARMLESS = {
  indexes: [
    index(asc("a"), desc("b")),
    index(asc("a"), desc("b"), desc("__name__")),
    index(asc("a"), desc("b"), asc("__name__")),
    index(desc("first-name"), { fieldPath: "tags", arrayConfig: "CONTAINS" }),
    index(asc("a"), { fieldPath: "v", vectorConfig: { dimension: 3, flat: {} } }),
    { ...index(asc("a"), desc("b")), queryScope: "COLLECTION_GROUP" },
  ],
  fieldOverrides: [override("author", [...AUTOMATIC, GROUP_ASC], { ttl: false })],
};

async function project() {
  const admin = await fakeAdmin();
  const withFile =
    (command) =>
    (file, flags = "") =>
      admin.run(`${command} - ${flags}`.trim(), { stdin: JSON.stringify(file) });
  return { ...admin, apply: withFile("apply-indexes"), diff: withFile("diff-indexes") };
}

const actions = ({ records }) => records.flatMap(({ action }) => action ?? []);

describe("apply-indexes", () => {
  it("creates what is missing once, and changes nothing on a second run, even while they build", async () => {
    const { apply, changes } = await project();
    const first = await apply(HARMLESS);
    expect(first.records[0]).toEqual({
      action: "create-index",
      collection: "orders",
      scope: "COLLECTION",
      fields: ["a:asc", "b:desc"],
      operation: "op2",
    });
    expect(changes()).toEqual([...Array(5).fill("CreateIndex"), "UpdateField"]);
    expect((await apply(HARMLESS, "--prune --yes")).record).toEqual({ changes: 0, kept: 0 });
    expect(changes()).toHaveLength(6);
  });

  it("keeps what the file lacks, and deletes it only with both --prune and --yes", async () => {
    const { apply, ok, changes, state } = await project();
    await apply(HARMLESS);
    await ok("set-ttl orders at --yes");
    const before = changes().length;
    const smaller = { indexes: HARMLESS.indexes.slice(0, 5) };

    expect(actions(await apply(smaller, "--yes"))).toEqual(["keep", "keep", "keep"]);
    const refused = await apply(smaller, "--prune");
    expect([refused.code, changes().length]).toEqual([9, before]);
    expect(refused.records).toMatchObject([
      { action: "update-field", field: "at", ttl: "remove", needsYes: true },
      { action: "update-field", field: "author", inherit: true, needsYes: true },
      { action: "delete-index", scope: "COLLECTION_GROUP", needsYes: true },
      { changes: 3 },
    ]);
    await apply(smaller, "--prune --yes");
    expect(state.indexes.size).toBe(4);
    expect((await ok("pull-indexes")).record.fieldOverrides).toEqual([]);
  });

  it("takes an index out of an existing override only by pruning", async () => {
    const { apply, ok } = await project();
    await apply(HARMLESS);
    const file = {
      ...HARMLESS,
      fieldOverrides: [override("author", [...AUTOMATIC, { ...GROUP_ASC, order: "DESCENDING" }])],
    };
    expect((await apply(file)).records).toMatchObject([
      { action: "update-field", add: ["group:desc"] },
      { action: "keep", indexes: ["group:asc"] },
      { changes: 1, kept: 1 },
    ]);
    await apply(file, "--prune --yes");
    expect((await ok("list-field-overrides")).record.indexes).toEqual([
      "asc",
      "desc",
      "contains",
      "group:desc",
    ]);
  });

  it.each([
    ["a TTL policy", override("at", AUTOMATIC, { ttl: true }), { ttl: "set" }],
    ["an exemption", override("body", []), { remove: ["asc", "desc", "contains"] }],
  ])("sends nothing at all without --yes where the file holds %s", async (_, entry, change) => {
    const { apply, changes } = await project();
    const file = { indexes: [index(asc("a"), asc("b"))], fieldOverrides: [entry] };
    const refused = await apply(file);
    expect([refused.code, refused.records[1], changes()]).toMatchObject([
      9,
      { ...change, needsYes: true },
      [],
    ]);
    await apply(file, "--yes");
    expect(changes()).toEqual(["CreateIndex", "UpdateField"]);
    expect((await apply(file)).record).toEqual({ changes: 0, kept: 0 });
  });

  it("leaves a TTL policy that the file does not mention, and frees it before another field takes it", async () => {
    const { apply, ok } = await project();
    await ok("set-ttl orders old --yes");
    expect(
      (await apply({ fieldOverrides: [override("old", AUTOMATIC)] }, "--prune --yes")).record.changes,
    ).toBe(0);
    const fieldOverrides = [override("new", [], { ttl: true }), override("old", AUTOMATIC, { ttl: false })];
    expect((await apply({ fieldOverrides }, "--prune --yes")).code).toBe(0);
    expect((await ok("list-ttl")).record.field).toBe("new");
  });

  it("pins a field's indexes before exempting what it inherits from", async () => {
    const { apply, sent, state } = await project();
    const file = { fieldOverrides: [override("*", []), override("meta.kind", AUTOMATIC)] };
    await apply(file, "--yes");
    expect(sent("UpdateField").map(({ field }) => field.name.split("/").at(-1))).toEqual(["meta.kind", "*"]);
    expect(effectiveField(state, `${GROUPS}/orders/fields/meta.kind`).indexConfig.indexes).toHaveLength(3);
    expect((await apply(file)).record.changes).toBe(0);
  });

  it("with --wait, deletes an old index only once the new one is built", async () => {
    const { apply, changes, state } = await project();
    await apply({ indexes: [index(asc("a"), asc("b"))] }, "--wait");
    state.ending = "fail";
    const failed = await apply({ indexes: [index(asc("a"), asc("c"))] }, "--prune --yes --wait");
    expect([failed.code, failed.error.code]).toEqual([1, "OPERATION_FAILED"]);
    expect(changes()).not.toContain("DeleteIndex");
  });

  it("says how far it got, and finishes on the next run", async () => {
    const { apply, faults, state } = await project();
    const refuse = refusing(429, "RESOURCE_EXHAUSTED", { times: 1 });
    faults.CreateIndex = (response) => state.indexes.size === 2 && refuse(response);
    const { code, error, records } = await apply(HARMLESS);
    expect([code, records.length, error.message]).toEqual([8, 2, expect.stringContaining("after 2 of 6")]);
    expect((await apply(HARMLESS)).records.at(-1).changes).toBe(4);
  });

  it("points out an index whose build failed, and prunes nothing in its favour", async () => {
    const { apply, changes, state } = await project();
    await apply({ indexes: [index(asc("a"), asc("b")), index(asc("a"), asc("c"))] });
    state.indexes.values().next().value.state = "NEEDS_REPAIR";
    const { code, error } = await apply({ indexes: [index(asc("a"), asc("b"))] }, "--prune --yes");
    expect([code, error.hint, changes()]).toEqual([
      5,
      expect.stringContaining("delete-index index1"),
      ["CreateIndex", "CreateIndex"],
    ]);
  });

  it("with --wait, waits for indexes that an earlier run started", async () => {
    const { apply, state } = await project();
    const file = { indexes: [index(asc("a"), asc("b"))] };
    await apply(file);
    expect((await apply(file, "--wait")).code).toBe(0);
    expect(state.indexes.values().next().value.state).toBe("READY");
  });

  it("refuses a single-field entry before it changes anything, except in an Enterprise database", async () => {
    const { apply, changes, state } = await project();
    const file = { indexes: [index(asc("a"), asc("b")), index(asc("a"))] };
    const { code, error } = await apply(file);
    expect([code, error.message, changes()]).toEqual([2, expect.stringContaining("indexes[1]"), []]);
    state.addDatabase("reports", { databaseEdition: "ENTERPRISE" });
    expect((await apply(file, "--database reports")).records.at(-1).changes).toBe(2);
    expect((await apply(file, "--database reports --prune")).record.changes).toBe(0);
  });
});

describe("diff-indexes", () => {
  it("shows the difference and changes nothing", async () => {
    const { diff, changes } = await project();
    const { records } = await diff(HARMLESS);
    expect(records.slice(-2)).toEqual([
      { action: "update-field", collection: "orders", field: "author", add: ["group:asc"] },
      { changes: 6, kept: 0, project: "demo-app", database: "(default)" },
    ]);
    expect(changes()).toEqual([]);
  });
});

describe("pull-indexes", () => {
  it("writes the Firebase CLI's format, which changes nothing here and rebuilds the same elsewhere", async () => {
    const { apply, ok, box, state } = await project();
    await apply(
      { indexes: [index(asc("a"), desc("b"))], fieldOverrides: [override("at", [GROUP_ASC], { ttl: true })] },
      "--yes",
    );
    await ok("pull-indexes --format pretty --out firestore.indexes.json");
    const pulled = JSON.parse(box.read("firestore.indexes.json"));
    expect(pulled).toEqual({
      indexes: [{ ...index(asc("a"), desc("b"), desc("__name__")), density: "SPARSE_ALL" }],
      fieldOverrides: [override("at", [GROUP_ASC], { ttl: true })],
    });
    expect((await ok("apply-indexes firestore.indexes.json --prune")).record).toEqual({
      changes: 0,
      kept: 0,
    });
    state.addDatabase("staging");
    await ok("apply-indexes firestore.indexes.json --database staging --yes");
    expect((await ok("pull-indexes --database staging")).record).toEqual(pulled);
  });

  it("keeps a search index whole, so that pruning with the pulled file spares it", async () => {
    const { apply, ok, state } = await project();
    state.addDatabase("(default)", { databaseEdition: "ENTERPRISE" });
    const searchConfig = {
      textSpec: { indexSpecs: [{ indexType: "TOKENIZED", matchType: "MATCH_GLOBALLY" }] },
    };
    const search = {
      ...index({ fieldPath: "body", searchConfig }),
      apiScope: "MONGODB_COMPATIBLE_API",
      searchIndexOptions: { textLanguage: "de" },
    };
    await apply({ indexes: [search] });
    const pulled = (await ok("pull-indexes")).record;
    expect(pulled.indexes).toEqual([
      {
        ...search,
        density: "SPARSE_ANY",
        searchIndexOptions: { textLanguage: "de", textLanguageOverrideFieldPath: "language" },
      },
    ]);
    expect((await apply(pulled, "--prune")).record).toEqual({ changes: 0, kept: 0 });
  });

  it("prints a file past the output budget whole", async () => {
    const { ok, state } = await project();
    const fields = Array.from({ length: 100 }, (_, at) => asc(`field${at}`));
    for (let at = 0; at < 6; at++) {
      const name = `${GROUPS}/c${at}/indexes/i${at}`;
      state.indexes.set(name, { name, queryScope: "COLLECTION", fields });
    }
    expect((await ok("pull-indexes")).record.indexes.map((entry) => entry.fields)).toEqual(
      Array(6).fill(fields),
    );
  });
});
