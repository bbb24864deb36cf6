import { describe, expect, it } from "vitest";
import { runExample } from "../support/skill-page.ts";
import { fakeAdmin, hintedCommand } from "./fake/server.ts";
import { DEFAULT } from "./fake/state.ts";

const GROUPS = `${DEFAULT}/collectionGroups`;
const asc = (fieldPath) => ({ fieldPath, order: "ASCENDING" });
const desc = (fieldPath) => ({ fieldPath, order: "DESCENDING" });
const vector = { fieldPath: "v", vectorConfig: { dimension: 768, flat: {} } };

describe("create-index", () => {
  it.each([
    [
      "--field a:asc --field b:desc --field tags:contains",
      [asc("a"), desc("b"), { fieldPath: "tags", arrayConfig: "CONTAINS" }],
    ],
    ["--field `x:desc`.y:asc --field first-name:DESC", [asc("`x:desc`.y"), desc("`first-name`")]],
    ["--field v:vector:768", [vector]],
    ["--field a:asc --field v:vector:768 --field __name__:desc", [asc("a"), desc("__name__"), vector]],
    ["--field a:asc --field __name__:desc", [asc("a"), desc("__name__")]],
    ["--field __name__:desc", [desc("__name__")]],
  ])("sends %s as a composite index", async (flags, fields) => {
    const { ok, calls } = await fakeAdmin();
    expect((await ok(`create-index orders ${flags}`)).record).toMatchObject({
      collection: "orders",
      index: "index1",
    });
    expect(calls).toEqual([
      {
        rpc: "CreateIndex",
        request: { parent: `${GROUPS}/orders`, index: { queryScope: "COLLECTION", fields } },
      },
    ]);
  });

  it("keeps any character of a collection id out of the URL's syntax", async () => {
    const { ok } = await fakeAdmin();
    const collection = "a b?c#d%2F&é:x";
    await ok(["create-index", collection, "--group", "--field", "a:asc", "--field", "b:asc", "--wait"]);
    expect((await ok(["list-indexes", collection])).record).toEqual({
      id: "index1",
      collection,
      scope: "COLLECTION_GROUP",
      fields: ["a:asc", "b:asc", "__name__:asc"],
      state: "READY",
    });
  });

  it("answers an index that exists with a command that shows its state", async () => {
    const { ok, run, box } = await fakeAdmin();
    await ok("create-index orders --field a:asc --field b:asc");
    const { code, error } = await run("create-index orders --field a:asc --field b:asc");
    expect(code).toBe(5);
    expect((await runExample(box, "fs-admin", hintedCommand(error))).record.state).toBe("CREATING");
  });

  it("adds one field's group index to those it inherits, then to its own, and keeps its TTL", async () => {
    const { ok, run, state } = await fakeAdmin();
    const name = `${GROUPS}/comments/fields/\`sent:at\``;
    state.fields.set(name, { name, ttlConfig: { state: "ACTIVE" } });
    await ok("create-index comments --group --field `sent:at`:desc --wait");
    await ok("create-index comments --group --field `sent:at`:contains --field __name__:asc");
    expect((await ok("list-field-overrides")).record).toEqual({
      collection: "comments",
      field: "`sent:at`",
      indexes: ["asc", "desc", "contains", "group:desc", "group:contains"],
      state: "READY",
    });
    expect(state.fields.get(name).ttlConfig).toEqual({ state: "ACTIVE" });
    expect((await run("create-index comments --group --field `sent:at`:desc")).code).toBe(5);
  });

  it("does not bring back the indexes that a field is exempt from", async () => {
    const { ok, sent, state } = await fakeAdmin();
    const name = `${GROUPS}/logs/fields/*`;
    state.fields.set(name, { name, indexConfig: {} });
    await ok("create-index logs --field level:asc");
    expect(sent("UpdateField")[0].field.indexConfig.indexes).toEqual([
      { queryScope: "COLLECTION", fields: [asc("level")] },
    ]);
  });

  it("makes one field an ordinary index in an Enterprise database", async () => {
    const { ok, changes, state } = await fakeAdmin();
    state.addDatabase("reports", { databaseEdition: "ENTERPRISE" });
    await ok("create-index users --field age:asc --database reports");
    await ok("create-index users --field email:asc --unique --density sparse-any --database reports");
    expect(changes()).toEqual(["CreateIndex", "CreateIndex"]);
    expect((await ok("list-indexes --database reports")).records).toMatchObject([
      { fields: ["age:asc"], density: "DENSE" },
      { fields: ["email:asc"], density: "SPARSE_ANY", unique: true },
    ]);
  });
});

describe("existing indexes", () => {
  async function withIndexes() {
    const admin = await fakeAdmin();
    for (const [at, collection] of ["users", "orders", "orders", "orders", "users"].entries()) {
      const name = `${GROUPS}/${collection}/indexes/i${at}`;
      admin.state.indexes.set(name, {
        name,
        queryScope: "COLLECTION",
        fields: [asc("a"), desc(`f${at}`)],
        state: "READY",
      });
    }
    return admin;
  }

  it("are listed over all pages, and narrowed to a collection though the server does not", async () => {
    const { ok } = await withIndexes();
    expect((await ok("list-indexes")).records).toHaveLength(5);
    expect((await ok("list-indexes users")).records.map(({ id }) => id)).toEqual(["i0", "i4"]);
  });

  it("are found by id alone, and deleted only with --yes", async () => {
    const { ok, run, sent } = await withIndexes();
    const { record } = await ok("get-index i2");
    expect(record).toMatchObject({ collection: "orders", fields: ["a:asc", "f2:desc"] });
    const refused = await run("delete-index i2");
    expect([refused.code, refused.record]).toEqual([
      9,
      { wouldDelete: record, project: "demo-app", database: "(default)" },
    ]);
    await ok("delete-index i2 --yes");
    expect(sent("DeleteIndex")).toEqual([{ name: `${GROUPS}/orders/indexes/i2` }]);
    expect((await run("get-index i2")).code).toBe(4);
  });
});

describe("TTL", () => {
  it("is set only with --yes, listed and removed, all without touching the field's indexes", async () => {
    const { ok, run, changes, state } = await fakeAdmin();
    const name = `${GROUPS}/logs/fields/meta.at`;
    state.fields.set(name, { name, indexConfig: {} });
    const refused = await run("set-ttl logs meta.at --offset 30d");
    expect([refused.code, changes()]).toEqual([9, []]);
    expect(refused.error.message).toContain("whose meta.at is more than 30d in the past");

    await ok("set-ttl logs meta.at --offset 30d --yes --wait");
    expect(state.fields.get(name).ttlConfig.expirationOffset).toBe("2592000s");
    expect((await ok("list-ttl")).record).toEqual({
      collection: "logs",
      field: "meta.at",
      state: "ACTIVE",
      offset: "30d",
    });
    await ok("remove-ttl logs meta.at --wait");
    expect((await ok("list-ttl")).records).toEqual([]);
    expect(state.fields.get(name)).toEqual({ name, indexConfig: {} });
  });

  it("names the field that already has the policy, and does not pretend to remove a misspelled one", async () => {
    const { ok, run, box } = await fakeAdmin();
    await ok("set-ttl logs at --yes");
    expect((await run("remove-ttl logs att")).code).toBe(4);
    const { code, error } = await run("set-ttl logs until --yes");
    expect(code).toBe(5);
    await runExample(box, "fs-admin", hintedCommand(error));
    await ok("set-ttl logs until --yes");
  });
});
