import type { google } from "@google-cloud/firestore-api/protos";
import { lastId } from "../client/names.ts";
import { enumName, formatDuration, formatTime, type Maybe } from "../client/wire.ts";

/** Several enums only say ENABLED or DISABLED, behind a long prefix. */
function isEnabled(value: Maybe<string | number>): boolean | undefined {
  return enumName(value)?.endsWith("ENABLED");
}

export function databaseRecord(database: google.firestore.admin.v1.IDatabase) {
  return {
    id: lastId(database.name),
    location: database.locationId || undefined,
    type: enumName(database.type),
    edition: enumName(database.databaseEdition) ?? "STANDARD",
    concurrencyMode: enumName(database.concurrencyMode),
    deleteProtection: isEnabled(database.deleteProtectionState) ?? false,
    pitr: isEnabled(database.pointInTimeRecoveryEnablement) ?? false,
    versionRetention: formatDuration(database.versionRetentionPeriod),
    earliestVersionTime: formatTime(database.earliestVersionTime),
    firestoreAccess: isEnabled(database.firestoreDataAccessMode),
    mongodbAccess: isEnabled(database.mongodbCompatibleDataAccessMode),
    realtimeUpdates: isEnabled(database.realtimeUpdatesMode),
    freeTier: database.freeTier ?? undefined,
    kmsKey: database.cmekConfig?.kmsKeyName,
    restoredFrom: lastId(database.sourceInfo?.backup?.backup) || undefined,
    uid: database.uid || undefined,
    previousId: database.previousId || undefined,
    createTime: formatTime(database.createTime),
    updateTime: formatTime(database.updateTime),
    deleteTime: formatTime(database.deleteTime),
  };
}
