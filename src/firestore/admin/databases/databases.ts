import type { google } from "@google-cloud/firestore-api/protos";
import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { MINUTE, SECOND } from "../../../base/time.ts";
import { type RetryPolicy, withRetries } from "../../../google/retry.ts";
import { DEFAULT_DATABASE } from "../../client/endpoint.ts";
import { type Admin, type Change, reportingUnreachable } from "../client/admin.ts";
import { lastId } from "../client/names.ts";
import { FIXED_ACCESS_MODES } from "../client/refusals.ts";
import { secondsOf } from "../client/wire.ts";
import { type Started, startOperation } from "../operations/operations.ts";
import { databaseRecord } from "./database-record.ts";

type Database = google.firestore.admin.v1.IDatabase;

/** What can be changed after a database is made. Whatever is undefined is left alone. */
export interface DatabaseSettings {
  type?: "firestore-native" | "datastore-mode";
  concurrencyMode?: "optimistic" | "pessimistic";
  deleteProtection?: boolean;
  pitr?: boolean;
  firestoreAccess?: boolean;
}

export interface NewDatabase extends DatabaseSettings {
  location: string;
  edition: "standard" | "enterprise";
  mongodb: boolean;
  kmsKey?: string;
}

function choose<const Name>(on: boolean | undefined, enabled: Name, disabled: Name): Name | undefined {
  if (on === undefined) return undefined;
  return on ? enabled : disabled;
}

function accessMode(on: boolean | undefined) {
  return choose(on, "DATA_ACCESS_MODE_ENABLED", "DATA_ACCESS_MODE_DISABLED");
}

function settingFields({ type, concurrencyMode, deleteProtection, pitr, firestoreAccess }: DatabaseSettings) {
  return {
    type: choose(type && type === "firestore-native", "FIRESTORE_NATIVE", "DATASTORE_MODE"),
    concurrencyMode: choose(concurrencyMode && concurrencyMode === "optimistic", "OPTIMISTIC", "PESSIMISTIC"),
    deleteProtectionState: choose(
      deleteProtection,
      "DELETE_PROTECTION_ENABLED",
      "DELETE_PROTECTION_DISABLED",
    ),
    pointInTimeRecoveryEnablement: choose(
      pitr,
      "POINT_IN_TIME_RECOVERY_ENABLED",
      "POINT_IN_TIME_RECOVERY_DISABLED",
    ),
    firestoreDataAccessMode: accessMode(firestoreAccess),
  } satisfies Database;
}

export async function* listDatabases(admin: Admin, showDeleted: boolean) {
  const [reply] = await admin.read({
    rpc: "ListDatabases",
    request: { parent: admin.projectName, showDeleted: showDeleted || undefined },
    send: (client, request, options) => client.listDatabases(request, options),
    hints: { NOT_FOUND: "Check --project." },
  });
  yield* reportingUnreachable(admin, (reply.databases ?? []).map(databaseRecord), reply.unreachable ?? []);
}

export async function getDatabase(admin: Admin) {
  const [database] = await admin.read({
    rpc: "GetDatabase",
    request: { name: admin.databaseName },
    send: (client, request, options) => client.getDatabase(request, options),
  });
  return databaseRecord(database);
}

/** Enterprise databases index no field by themselves, and add no `__name__` to an index. */
export async function isEnterprise(admin: Admin): Promise<boolean> {
  return !admin.runtime.dryRun && (await getDatabase(admin)).edition === "ENTERPRISE";
}

export async function* listLocations(admin: Admin) {
  const locations = admin.list({
    rpc: "ListLocations",
    request: { name: admin.projectName },
    send: (client, request, options) => client.listLocationsAsync(request, options),
    hints: { NOT_FOUND: "Check --project." },
  });
  for await (const { name, locationId, displayName } of locations) {
    yield { id: locationId || lastId(name), displayName: displayName || undefined };
  }
}

/** What the calls that make a database have in common. */
export function newDatabaseCall(admin: Admin, id: string) {
  return {
    hints: { ALREADY_EXISTS: "Choose an id that no database has. An existing one is never overwritten." },
    check: admin.projectCommand(["get-database", id]),
  };
}

export function createDatabase(admin: Admin, settings: NewDatabase) {
  const { location, edition, mongodb, kmsKey, type } = settings;
  const enterprise = edition === "enterprise";
  if (mongodb && !enterprise)
    throw usageError("only Enterprise databases speak MongoDB's protocol", "Add --edition enterprise.");
  if (enterprise && (admin.database === DEFAULT_DATABASE || type === "datastore-mode")) {
    throw usageError(
      "an Enterprise database cannot be (default), or in Datastore mode",
      "Give it an id of its own and leave out --type, or use --edition standard.",
    );
  }
  // Unless it is told otherwise, an Enterprise database refuses the Firestore API and its listeners.
  const access: Database = {
    firestoreDataAccessMode: accessMode(!mongodb),
    mongodbCompatibleDataAccessMode: accessMode(mongodb),
    realtimeUpdatesMode: mongodb ? undefined : "REALTIME_UPDATES_MODE_ENABLED",
  };
  const database: Database = {
    locationId: location,
    databaseEdition: enterprise ? "ENTERPRISE" : "STANDARD",
    ...settingFields(settings),
    ...(enterprise ? access : {}),
    cmekConfig: kmsKey === undefined ? undefined : { kmsKeyName: kmsKey },
  };
  const { hints, check } = newDatabaseCall(admin, admin.database);
  return startOperation(admin, {
    rpc: "CreateDatabase",
    request: { parent: admin.projectName, databaseId: admin.database, database },
    send: (client, request, options) => client.createDatabase(request, options),
    hints: {
      ...hints,
      INVALID_ARGUMENT: `Fix what the message names. For locations, run: ${admin.projectCommand(["list-locations"], ["--all"])}`,
    },
    check,
  });
}

const SETTLING: RetryPolicy = { attempts: 5, firstDelayMs: SECOND, longestDelayMs: 8 * SECOND };

/** Soon after one change of a database, the next can be ABORTED. It was not made, so it may be sent again. */
function changeOnceSettled<Request>(admin: Admin, call: Change<Request, Started>) {
  return withRetries(
    () => startOperation(admin, call),
    (error) => error instanceof QuiverError && error.code === "ABORTED",
    admin.runtime,
    SETTLING,
  );
}

export async function updateDatabase(admin: Admin, settings: DatabaseSettings) {
  const fields = settingFields(settings);
  const paths = Object.entries(fields).flatMap(([path, value]) => (value === undefined ? [] : [path]));
  // Without a mask the server would reset every setting.
  if (paths.length === 0) throw usageError("no setting to change", "Run: fs-admin update-database --help");
  const { firestoreAccess } = settings;
  const operation = await changeOnceSettled(admin, {
    rpc: "UpdateDatabase",
    request: { database: { name: admin.databaseName, ...fields }, updateMask: { paths } },
    send: (client, request, options) => client.updateDatabase(request, options),
    hints:
      firestoreAccess === undefined
        ? undefined
        : { INVALID_ARGUMENT: FIXED_ACCESS_MODES, FAILED_PRECONDITION: FIXED_ACCESS_MODES },
    check: admin.projectCommand(["get-database", admin.database]),
  });
  if (firestoreAccess === undefined || operation.result?.firestoreAccess !== !firestoreAccess)
    return operation;
  throw new QuiverError({
    exit: Exit.conflict,
    code: "FAILED_PRECONDITION",
    message: `the update of ${admin.place} was accepted, but left its Firestore access as it was`,
    hint: FIXED_ACCESS_MODES,
  });
}

/** The database, unless delete protection is on. */
export async function getDeletableDatabase(admin: Admin) {
  const database = await getDatabase(admin);
  if (!database.deleteProtection) return database;
  const lift = admin.projectCommand(
    ["update-database", admin.database],
    ["--delete-protection", "off", "--wait"],
  );
  throw new QuiverError({
    exit: Exit.conflict,
    code: "DELETE_PROTECTED",
    message: `${admin.place} has delete protection, which --yes does not lift`,
    hint: `Somebody meant it to stay. Only if the user asks for the protection to be lifted, run: ${lift}`,
  });
}

export function deleteDatabase(admin: Admin) {
  return changeOnceSettled(admin, {
    rpc: "DeleteDatabase",
    request: { name: admin.databaseName },
    send: (client, request, options) => client.deleteDatabase(request, options),
    check: admin.projectCommand(["list-databases"]),
  });
}

/** The last whole minute by the server's clock. Ours may run fast, and a time to come is refused. */
async function latestSnapshotTime(admin: Admin): Promise<number> {
  if (!admin.runtime.dryRun) await getDatabase(admin);
  return Math.floor((admin.now - 1) / MINUTE) * MINUTE;
}

export async function cloneDatabase(admin: Admin, id: string, snapshotTime: number | undefined) {
  const time = secondsOf(snapshotTime ?? (await latestSnapshotTime(admin)));
  return startOperation(admin, {
    rpc: "CloneDatabase",
    request: {
      parent: admin.projectName,
      databaseId: id,
      pitrSnapshot: { database: admin.databaseName, snapshotTime: time },
    },
    send: (client, request, options) => client.cloneDatabase(request, options),
    ...newDatabaseCall(admin, id),
  });
}
