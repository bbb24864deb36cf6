import type { google } from "@google-cloud/firestore-api/protos";
import { Exit, notFoundError, QuiverError } from "../../../base/error.ts";
import { type Admin, reportingUnreachable } from "../client/admin.ts";
import { ALL, idOf, lastId } from "../client/names.ts";
import { enumName, formatTime, int64 } from "../client/wire.ts";
import { newDatabaseCall } from "../databases/databases.ts";
import { startOperation } from "../operations/operations.ts";

export interface BackupId {
  id: string;
  location: string;
}

function backupRecord(backup: google.firestore.admin.v1.IBackup) {
  const { name, stats } = backup;
  return {
    id: lastId(name),
    location: idOf("locations", name),
    database: lastId(backup.database),
    databaseUid: backup.databaseUid || undefined,
    state: enumName(backup.state),
    snapshotTime: formatTime(backup.snapshotTime),
    expireTime: formatTime(backup.expireTime),
    documents: stats ? int64(stats.documentCount) : undefined,
    bytes: stats ? int64(stats.sizeBytes) : undefined,
  };
}

function backupName(admin: Admin, { id, location }: BackupId): string {
  return `${admin.projectName}/locations/${location}/backups/${id}`;
}

function listHint(admin: Admin): string {
  return `Run: ${admin.projectCommand(["list-backups"])}`;
}

/** The project's backups, newest first. They outlive their database, so `database` need not exist. */
export async function* listBackups(admin: Admin, only: { location?: string; database?: string } = {}) {
  const [reply] = await admin.read({
    rpc: "ListBackups",
    request: { parent: `${admin.projectName}/locations/${only.location ?? ALL}` },
    send: (client, request, options) => client.listBackups(request, options),
  });
  const backups = (reply.backups ?? [])
    .toSorted((a, b) => Number(b.snapshotTime?.seconds ?? 0) - Number(a.snapshotTime?.seconds ?? 0))
    .map(backupRecord)
    .filter(({ database }) => only.database === undefined || database === only.database);
  yield* reportingUnreachable(admin, backups, reply.unreachable ?? []);
}

/** A backup's name holds its location, which is looked up where the user gave none. */
export async function locateBackup(
  admin: Admin,
  id: string,
  location: string | undefined,
): Promise<BackupId> {
  if (location !== undefined) return { id, location };
  if (admin.runtime.dryRun) {
    admin.runtime.notice("a real run looks up the backup's location; --location gives it");
    return { id, location: ALL };
  }
  try {
    for await (const backup of listBackups(admin)) if (backup.id === id) return backup;
  } catch (error) {
    if (!(error instanceof QuiverError) || error.exit !== Exit.partial) throw error;
    throw error.with({ exit: Exit.later, hint: `Backup ${id} may be there. Try later, or give --location.` });
  }
  throw notFoundError(`project ${admin.project} has no backup ${id}`, listHint(admin));
}

export async function getBackup(admin: Admin, backup: BackupId) {
  const [reply] = await admin.read({
    rpc: "GetBackup",
    request: { name: backupName(admin, backup) },
    send: (client, request, options) => client.getBackup(request, options),
    hints: { NOT_FOUND: listHint(admin) },
  });
  return backupRecord(reply);
}

export async function deleteBackup(admin: Admin, backup: BackupId): Promise<void> {
  await admin.change({
    rpc: "DeleteBackup",
    request: { name: backupName(admin, backup) },
    send: (client, request, options) => client.deleteBackup(request, options),
    hints: { NOT_FOUND: listHint(admin) },
    check: admin.projectCommand(["list-backups"]),
  });
}

export function restoreDatabase(admin: Admin, backup: BackupId) {
  const { hints, check } = newDatabaseCall(admin, admin.database);
  return startOperation(admin, {
    rpc: "RestoreDatabase",
    request: { parent: admin.projectName, databaseId: admin.database, backup: backupName(admin, backup) },
    send: (client, request, options) => client.restoreDatabase(request, options),
    hints: { ...hints, NOT_FOUND: listHint(admin) },
    check,
  });
}
