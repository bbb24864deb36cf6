import { describe, expect, it } from "vitest";
import { replyJson } from "../support/loopback.ts";
import { runExample } from "../support/skill-page.ts";
import { packed } from "./fake/protos.ts";
import { fakeAdmin, hintedCommand } from "./fake/server.ts";
import { DEFAULT, PROJECT } from "./fake/state.ts";

const ids = ({ records }) => records.map(({ id }) => id);

describe("reading databases", () => {
  it("prints short ids, enums as names and times as RFC 3339", async () => {
    const { ok } = await fakeAdmin();
    expect((await ok("get-database")).record).toEqual({
      id: "(default)",
      location: "nam5",
      type: "FIRESTORE_NATIVE",
      edition: "STANDARD",
      concurrencyMode: "PESSIMISTIC",
      deleteProtection: false,
      pitr: false,
      versionRetention: "1h",
      earliestVersionTime: "2026-03-04T04:06:00Z",
      createTime: "2026-01-02T03:04:05.123456Z",
    });
  });

  it("takes the id as an argument or a flag, and refuses two that differ", async () => {
    const { ok, run, state } = await fakeAdmin();
    state.addDatabase("orders");
    expect((await ok("get-database orders")).record.id).toBe("orders");
    expect((await ok("get-database --database orders")).record.id).toBe("orders");
    expect((await run("get-database orders --database other")).code).toBe(2);
  });

  it("answers an unknown database with a command that lists the known ones", async () => {
    const { run, box } = await fakeAdmin();
    const { code, error } = await run("get-database nope");
    expect(code).toBe(4);
    expect(ids(await runExample(box, "fs-admin", hintedCommand(error)))).toEqual(["(default)"]);
  });

  it("prints what it could list, names the unreachable locations and exits 8", async () => {
    const { run, state, sent } = await fakeAdmin();
    state.unreachable = [`${PROJECT}/locations/eur3`];
    const result = await run("list-databases --show-deleted");
    expect(ids(result)).toEqual(["(default)"]);
    expect([result.code, result.error.unreachable]).toEqual([8, ["eur3"]]);
    expect(sent("ListDatabases")).toEqual([{ parent: PROJECT, showDeleted: "true" }]);
  });

  it("stops a long list at the budget, still naming unreachable locations, and goes on from the cursor", async () => {
    const { ok, run, state } = await fakeAdmin();
    for (let n = 1; n <= 21; n++) state.addDatabase(`tenant-${n}`);
    state.unreachable = [`${PROJECT}/locations/eur3`];
    const first = await ok("list-databases");
    expect(first.records).toHaveLength(21);
    expect(first.notices.join()).toContain("eur3");
    expect(ids(await run(`list-databases --cursor ${first.records.at(-1).cursor}`))).toEqual([
      "tenant-20",
      "tenant-21",
    ]);
  });

  it("lists locations across pages, though their metadata has a type that the client lacks", async () => {
    const { ok } = await fakeAdmin();
    expect(ids(await ok("list-locations"))).toEqual([
      "nam5",
      "eur3",
      "us-east1",
      "europe-west1",
      "asia-east1",
    ]);
  });
});

describe("the flag form", () => {
  it.each([
    ["--project demo-app", ["(default)", "orders"]],
    ["--action list-databases --project demo-app --database orders", ["(default)", "orders"]],
    ["--project demo-app --action get-database", ["(default)"]],
    ["--database=orders --action=get-database --project=demo-app", ["orders"]],
  ])("runs %s", async (line, expected) => {
    const { ok, state } = await fakeAdmin({ GOOGLE_CLOUD_PROJECT: "other" });
    state.addDatabase("orders");
    expect(ids(await ok(line))).toEqual(expected);
  });

  it.each([
    ["--action delete-database --database orders --yes", "is not one of list-databases, get-database"],
    ["--project demo-app list-indexes", "the command must come before --project"],
  ])("refuses %s", async (line, message) => {
    const { run, calls } = await fakeAdmin();
    const { code, error } = await run(line);
    expect([code, error.message, calls]).toEqual([2, expect.stringContaining(message), []]);
  });
});

describe("create-database", () => {
  it("sends the settings given, and ends with the new database", async () => {
    const { ok, sent } = await fakeAdmin();
    const { records } = await ok(
      "create-database orders --location eur3 --type datastore-mode --delete-protection on --pitr on --kms-key projects/p/k --wait",
    );
    expect(sent("CreateDatabase")).toEqual([
      {
        parent: PROJECT,
        databaseId: "orders",
        database: {
          locationId: "eur3",
          databaseEdition: "STANDARD",
          type: "DATASTORE_MODE",
          deleteProtectionState: "DELETE_PROTECTION_ENABLED",
          pointInTimeRecoveryEnablement: "POINT_IN_TIME_RECOVERY_ENABLED",
          cmekConfig: { kmsKeyName: "projects/p/k" },
        },
      },
    ]);
    expect(records.at(-1)).toMatchObject({
      kind: "create-database",
      state: "SUCCESSFUL",
      result: { id: "orders", type: "DATASTORE_MODE", deleteProtection: true, pitr: true },
    });
  });

  it.each([
    ["", { firestoreAccess: true, realtimeUpdates: true, mongodbAccess: false }],
    [" --mongodb", { firestoreAccess: false, mongodbAccess: true }],
  ])("opens an Enterprise database to the API that was asked for%s", async (flag, access) => {
    const { ok } = await fakeAdmin();
    const { records } = await ok(
      `create-database reports --location nam5 --edition enterprise --wait${flag}`,
    );
    expect(records.at(-1).result).toMatchObject({
      edition: "ENTERPRISE",
      type: "FIRESTORE_NATIVE",
      ...access,
    });
  });

  it("exits 5 for an id that is taken", async () => {
    const { run } = await fakeAdmin();
    expect((await run("create-database (default) --location nam5")).code).toBe(5);
  });
});

describe("update-database", () => {
  it("changes only the fields given", async () => {
    const { ok, sent, state } = await fakeAdmin();
    state.addDatabase("orders", { deleteProtectionState: "DELETE_PROTECTION_ENABLED" });
    const { records } = await ok("update-database orders --pitr on --concurrency-mode optimistic --wait");
    expect(sent("UpdateDatabase")[0].updateMask).toBe("concurrencyMode,pointInTimeRecoveryEnablement");
    expect(records.at(-1).result).toMatchObject({
      pitr: true,
      concurrencyMode: "OPTIMISTIC",
      deleteProtection: true,
    });
  });

  it("discards version history only with --yes", async () => {
    const { ok, run, changes, state } = await fakeAdmin();
    state.addDatabase("orders", { pointInTimeRecoveryEnablement: "POINT_IN_TIME_RECOVERY_ENABLED" });
    expect([(await run("update-database orders --pitr off")).code, changes()]).toEqual([9, []]);
    expect((await ok("update-database orders --pitr off --yes --wait")).records.at(-1).result.pitr).toBe(
      false,
    );
  });
});

describe("delete-database", () => {
  it("shows the database and exits 9, then deletes it with --yes", async () => {
    const { ok, run, changes, state } = await fakeAdmin();
    state.addDatabase("scratch");
    const refused = await run("delete-database scratch");
    expect([refused.code, refused.record.wouldDelete.id, changes()]).toEqual([9, "scratch", []]);
    expect(refused.error.message).toContain("database scratch of project demo-app");
    await ok("delete-database scratch --yes --wait");
    expect([...state.databases.keys()]).toEqual([DEFAULT]);
  });

  it("explains delete protection and leaves it on, until the user runs the hint", async () => {
    const { ok, run, box, changes, state } = await fakeAdmin();
    state.addDatabase("orders", { deleteProtectionState: "DELETE_PROTECTION_ENABLED" });
    const { code, error } = await run("delete-database orders --yes");
    expect([code, error.code, changes()]).toEqual([5, "DELETE_PROTECTED", []]);
    await runExample(box, "fs-admin", hintedCommand(error));
    await ok("delete-database orders --yes");
  });

  it("counts as done when a running deletion vanishes with its database", async () => {
    const { ok, faults, state } = await fakeAdmin();
    faults.DeleteDatabase = (response) => {
      replyJson(response, { name: `${DEFAULT}/operations/gone`, metadata: packed("DeleteDatabaseMetadata") });
      return state.databases.delete(DEFAULT);
    };
    const { records } = await ok("delete-database (default) --yes --wait");
    expect(records.map(({ state }) => state)).toEqual(["PROCESSING", "SUCCESSFUL"]);
  });
});

describe("clone-database", () => {
  it("copies the last whole minute by the server's clock, which is not ours", async () => {
    const { ok, sent } = await fakeAdmin();
    const { records } = await ok("clone-database (default) staging --wait");
    expect(Date.parse(sent("CloneDatabase")[0].pitrSnapshot.snapshotTime)).toBe(
      Date.parse("2026-03-04T05:06:00Z"),
    );
    expect(records.at(-1)).toMatchObject({ database: "staging", percent: 100, result: { id: "staging" } });
  });

  it("copies the minute given, in any time zone", async () => {
    const { ok, sent } = await fakeAdmin();
    await ok("clone-database (default) staging --snapshot-time 2026-03-04T05:30:00+01:00");
    expect(Date.parse(sent("CloneDatabase")[0].pitrSnapshot.snapshotTime)).toBe(
      Date.parse("2026-03-04T04:30:00Z"),
    );
  });
});
