import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { runExample } from "../support/skill-page.ts";
import { fakeAdmin, hintedCommand } from "./fake/server.ts";
import { PROJECT } from "./fake/state.ts";

const fields = ["a", "b"].map((fieldPath) => ({ fieldPath, order: "ASCENDING" }));
const INDEXES = { indexes: [{ collectionGroup: "pets", fields }] };
const SHOP = { database: "shop", indexes: "shop.indexes.json" };
const BOTH = { firestore: [{ database: "(default)", indexes: "firestore.indexes.json" }, SHOP] };

async function project(firebaseJson = BOTH) {
  const admin = await fakeAdmin();
  for (const id of ["shop", "staging"]) admin.state.addDatabase(id);
  admin.box.write("firebase.json", firebaseJson);
  for (const name of ["shop.indexes.json", "firestore.indexes.json"]) admin.box.write(name, INDEXES);
  const indexed = () => admin.sent("CreateIndex").map(({ parent }) => parent.split("/")[3]);
  return { ...admin, indexed, shell: (line) => runExample(admin.box, "fs-admin", line) };
}

describe("a file that firebase.json binds to a named database", () => {
  it("goes nowhere without --database, and to its database with the flag of the hint", async () => {
    const { run, shell, calls, indexed } = await project();
    const { code, error } = await run("apply-indexes shop.indexes.json");
    expect([code, calls]).toEqual([2, []]);
    const { notices } = await shell(
      `fs-admin apply-indexes shop.indexes.json ${error.hint.split(" with ")[1]}`,
    );
    expect([indexed(), notices]).toEqual([["shop"], []]);
  });

  it.each([
    "fs-admin diff-indexes @./shop.indexes.json",
    "fs-admin apply-indexes link.json --dry-run",
    "fs-admin apply-indexes - < shop.indexes.json",
    "cd sub && fs-admin apply-indexes ../shop.indexes.json",
    "cd ../home && fs-admin apply-indexes ../work/sub/../shop.indexes.json",
    "fs-admin pull-indexes --out shop.indexes.json --force",
    "fs-admin pull-indexes >> shop.indexes.json",
  ])("stops: %s", async (line) => {
    const { box, shell, calls } = await project();
    box.write("sub/firebase.json", { hosting: {} });
    symlinkSync("shop.indexes.json", join(box.cwd, "link.json"));
    const { code, error } = await shell(line);
    expect([code, error.hint, calls]).toEqual([2, "Run the same command with --database shop", []]);
    expect(JSON.parse(box.read("shop.indexes.json"))).toEqual(INDEXES);
  });

  it.each([
    ["one object", { firestore: { ...SHOP, indexes: "./db/../new.json" } }, "--database shop"],
    [
      "comments",
      '\uFEFF// ours\r\n{"firestore":[/* b */{"database":"shop","indexes":"new.json"}]}',
      "--database shop",
    ],
    ["a deploy target", { firestore: [{ target: "main", indexes: "new.json" }] }, "--database ID"],
    ["broken JSON", '{"firestore":[', "add --database"],
  ])("is found before it exists, in a firebase.json with %s", async (_, firebaseJson, hint) => {
    const { run, box } = await project(firebaseJson);
    const { code, error } = await run("pull-indexes --out new.json");
    expect([code, error.hint, box.exists("new.json")]).toEqual([2, expect.stringContaining(hint), false]);
  });

  it("goes to a database that has another file only when that is said to be meant", async () => {
    const { ok, run, indexed } = await project();
    const line = "apply-indexes shop.indexes.json --database (default)";
    const { code, error } = await run(line);
    expect([code, error.message, indexed()]).toEqual([
      2,
      expect.stringContaining("firestore.indexes.json"),
      [],
    ]);
    await ok(`${line} --ignore-firebase-json`);
    expect(indexed()).toEqual(["(default)"]);
  });

  it("goes to a database that has no file, with a notice", async () => {
    const { ok, indexed } = await project();
    const { notices } = await ok("apply-indexes shop.indexes.json --database staging");
    expect([indexed(), notices]).toEqual([["staging"], [expect.stringContaining("to database shop")]]);
  });
});

it("takes the default database's file, and one that firebase.json does not name, without a word", async () => {
  const { ok, box } = await project({ firestore: [{ indexes: "firestore.indexes.json" }, SHOP] });
  box.write("other/shop.indexes.json", INDEXES);
  for (const file of ["firestore.indexes.json", "other/shop.indexes.json"])
    expect((await ok(["diff-indexes", file])).notices).toEqual([]);
});

it("names the project and the database in every preview and its refusal", async () => {
  const { ok, run, box, state } = await project();
  state.addDatabase("shop", { pointInTimeRecoveryEnablement: "POINT_IN_TIME_RECOVERY_ENABLED" });
  state.addBackup("b", { database: `${PROJECT}/databases/shop` });
  await ok("apply-indexes shop.indexes.json --database shop");
  const schedule = (await ok("create-backup-schedule --retention 7d --database shop")).record.id;
  box.write("none.json", { indexes: [] });
  const inShop = [
    "apply-indexes none.json --prune",
    "bulk-delete logs",
    `delete-backup-schedule ${schedule}`,
    "delete-index index1",
    "import gs://bucket/a",
    "set-ttl logs at",
    "update-database --pitr off",
  ].map((line) => `${line} --database shop`);
  for (const line of [...inShop, "delete-backup b", "delete-database shop"]) {
    const { code, records, error } = await run(line);
    expect([code, records.at(-1), error.message], line).toMatchObject([
      9,
      { project: "demo-app", database: "shop" },
      expect.stringContaining("database shop of project demo-app"),
    ]);
  }
});

describe("a pasted hint", () => {
  it("holds awkward names as text, and needs nothing from the environment", async () => {
    const { ok, run, box, state } = await project();
    const [collection, field] = ["-it's $(echo x > PWN)", '`a "b"; c`'];
    const setTtl = (path) => ["set-ttl", "--yes", "--database", "shop", "--", collection, path];
    await ok(setTtl(field));
    const { error } = await run(setTtl("next"));
    const env = { GOOGLE_CLOUD_PROJECT: "elsewhere" };
    const pasted = await runExample(box, "fs-admin", hintedCommand(error), { env });
    expect([pasted.code, box.exists("PWN")]).toEqual([0, false]);
    expect([...state.fields.values()].filter(({ ttlConfig }) => ttlConfig)).toEqual([]);
  });

  it("keeps the project and the database of a full resource name", async () => {
    const { run } = await project();
    const { error } = await run(["get-operation", "projects/other/databases/(default)/operations/a;b"]);
    expect(error.hint).toBe("Give only its last part: 'a;b' --database '(default)' --project other");
  });
});
