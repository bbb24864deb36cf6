import { describe, expect, it } from "vitest";
import { fakeAdmin } from "./fake/server.ts";
import { DEFAULT, PROJECT } from "./fake/state.ts";

async function withBackups() {
  const admin = await fakeAdmin();
  admin.state.addBackup("old", { stats: { documentCount: "12", sizeBytes: "9007199254740993" } });
  admin.state.addBackup(
    "new",
    { database: `${PROJECT}/databases/gone`, snapshotTime: "2026-02-01T00:00:00Z" },
    "eur3",
  );
  return admin;
}

describe("backups", () => {
  it("are listed newest first, from all locations or one, of all databases or one", async () => {
    const { ok } = await withBackups();
    const ids = async (line) => (await ok(line)).records.map(({ id }) => id);
    expect(await ids("list-backups")).toEqual(["new", "old"]);
    expect(await ids("list-backups --location nam5")).toEqual(["old"]);
    expect(await ids("list-backups --database gone")).toEqual(["new"]);
  });

  it("are found by id alone, with every digit of their size", async () => {
    const { ok } = await withBackups();
    const { record, stdout } = await ok("get-backup old");
    expect(record).toMatchObject({ location: "nam5", database: "(default)", state: "READY", documents: 12 });
    expect(stdout).toContain('"bytes":9007199254740993');
  });

  it("are not called missing while a location is unreachable", async () => {
    const { run, state } = await withBackups();
    expect((await run("get-backup other")).code).toBe(4);
    state.unreachable = ["us-east1"];
    expect((await run("get-backup other")).code).toBe(6);
    expect((await run("get-backup old")).code).toBe(0);
    expect((await run("list-backups")).error.unreachable).toEqual(["us-east1"]);
  });

  it("are deleted only with --yes", async () => {
    const { ok, run, state } = await withBackups();
    const refused = await run("delete-backup new");
    expect([refused.code, refused.record.wouldDelete.database, state.backups.size]).toEqual([9, "gone", 2]);
    await ok("delete-backup new --location eur3 --yes");
    expect([...state.backups.keys()]).toEqual([`${PROJECT}/locations/nam5/backups/old`]);
  });

  it("are restored into a new database, never over one", async () => {
    const { ok, run } = await withBackups();
    const { records } = await ok("restore-database new restored --wait");
    expect(records.at(-1)).toMatchObject({ backup: "new", result: { id: "restored", restoredFrom: "new" } });
    expect((await run("restore-database new restored")).code).toBe(5);
  });
});

describe("backup schedules", () => {
  it("are created daily or weekly, one of each", async () => {
    const { ok, run, sent } = await fakeAdmin();
    await ok("create-backup-schedule --retention 7d");
    await ok("create-backup-schedule --retention 14w --weekly sunday");
    expect(sent("CreateBackupSchedule")).toEqual([
      { parent: DEFAULT, backupSchedule: { retention: "604800s", dailyRecurrence: {} } },
      { parent: DEFAULT, backupSchedule: { retention: "8467200s", weeklyRecurrence: { day: "SUNDAY" } } },
    ]);
    expect((await ok("list-backup-schedules")).records).toMatchObject([
      { recurrence: "DAILY", retention: "7d" },
      { recurrence: "WEEKLY", day: "SUNDAY", retention: "98d" },
    ]);
    const third = await run("create-backup-schedule --retention 3d");
    expect([third.code, third.error.hint]).toEqual([5, expect.stringContaining("one daily and one weekly")]);
  });

  it("are updated, read and, with --yes, deleted in the database named", async () => {
    const { ok, run, state } = await fakeAdmin();
    state.addDatabase("orders");
    const { id } = (await ok("create-backup-schedule --retention 7d --database orders")).record;
    await ok(`update-backup-schedule ${id} --retention 36h --database orders`);
    expect((await ok(`get-backup-schedule ${id} --database orders`)).record.retention).toBe("36h");
    const refused = await run(`delete-backup-schedule ${id} --database orders`);
    expect([refused.code, refused.record.wouldDelete.id, state.schedules.size]).toEqual([9, id, 1]);
    await ok(`delete-backup-schedule ${id} --database orders --yes`);
    expect(state.schedules.size).toBe(0);
  });
});

describe("managed jobs", () => {
  it("export ends with a uri that import takes, and import needs --yes", async () => {
    const { ok, run, sent, state } = await fakeAdmin();
    state.addDatabase("staging");
    const exported = await ok(
      "export gs://bucket/ --collection users --collection orders --collection users --snapshot-time 2026-03-04T05:00:00Z --wait",
    );
    const { uri, ...rest } = exported.records.at(-1);
    expect(uri).toBe("gs://bucket/2026-03-04T05:06:07_1");
    expect(rest).toMatchObject({ collections: ["users", "orders"], snapshotTime: "2026-03-04T05:00:00Z" });

    const refused = await run(`import ${uri} --database staging`);
    expect([refused.code, refused.record]).toEqual([
      9,
      {
        wouldImport: { uri, database: "staging", collections: "all" },
        project: "demo-app",
        database: "staging",
      },
    ]);
    await ok(`import ${uri}/all.overall_export_metadata --database staging --collection users --yes --wait`);
    expect(sent("ImportDocuments")).toEqual([
      { name: `${PROJECT}/databases/staging`, inputUriPrefix: uri, collectionIds: ["users"] },
    ]);
  });

  it("bulk-delete says that it reaches every depth, and needs --yes", async () => {
    const { ok, run, sent } = await fakeAdmin();
    const refused = await run("bulk-delete logs events");
    expect([refused.code, refused.error.message]).toEqual([
      9,
      expect.stringContaining("logs or events, at any depth"),
    ]);
    await ok(["bulk-delete", "logs", "events", "--namespace", "", "--yes", "--wait"]);
    expect(sent("BulkDeleteDocuments")).toEqual([
      { name: DEFAULT, collectionIds: ["logs", "events"], namespaceIds: [""] },
    ]);
  });
});
