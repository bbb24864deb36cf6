import { demand, packed } from "./protos.ts";
import { CREATED, PROJECT } from "./state.ts";

const LOCATIONS = ["nam5", "eur3", "us-east1", "europe-west1", "asia-east1"];
const FOURTEEN_WEEKS = 14 * 7 * 86_400;
const EMPTY = { "@type": "type.googleapis.com/google.protobuf.Empty" };

function addDatabase(state, { parent, databaseId }, type, metadata, fields) {
  const name = `${parent}/databases/${databaseId}`;
  demand(parent === PROJECT, `${parent} does not exist`, "NOT_FOUND");
  demand(/^([a-z][a-z\d-]{3,62}|\(default\))$/.test(databaseId), "invalid database id");
  demand(!state.databases.has(name), "Database already exists.", "ALREADY_EXISTS");
  const finish = () => packed("Database", state.addDatabase(databaseId, fields));
  return state.start(name, type, { database: name, ...metadata }, finish);
}

function checkSnapshotTime(state, database, time) {
  const at = Date.parse(time);
  demand(at % 60_000 === 0, "snapshot_time must be a whole minute");
  demand(at < state.now && at >= Date.parse(database.earliestVersionTime), "snapshot_time is out of range");
}

function startJob(state, type, { name, collectionIds = [], namespaceIds, ...rest }, finish) {
  state.databaseOf(name);
  demand(new Set(collectionIds).size === collectionIds.length, "collection ids must be unique");
  return state.start(name, type, { collectionIds, namespaceIds, ...rest }, finish);
}

function checkRetention({ retention }) {
  const seconds = Number.parseFloat(retention);
  demand(seconds > 0 && seconds <= FOURTEEN_WEEKS, "invalid retention");
}

/** Databases, backups, schedules, managed jobs and operations, by RPC. */
export const databaseRpcs = {
  ListLocations: (state, request) => {
    const locations = LOCATIONS.map((id) => ({
      name: `${request.name}/locations/${id}`,
      locationId: id,
      displayName: id.toUpperCase(),
      metadata: packed("LocationMetadata"),
    }));
    return state.page("locations", locations, request);
  },
  ListDatabases: (state, { parent }) => ({
    databases: [...state.databases.values()].filter(({ name }) => name.startsWith(`${parent}/`)),
    unreachable: state.unreachable,
  }),
  GetDatabase: (state, { name }) => state.databaseOf(name),
  CreateDatabase: (state, request) => {
    const { database } = request;
    demand(LOCATIONS.includes(database.locationId), `${database.locationId} is not a valid location`);
    demand(database.type, "database type must be set");
    const enterprise = database.databaseEdition === "ENTERPRISE";
    const defaults = enterprise && {
      firestoreDataAccessMode: "DATA_ACCESS_MODE_DISABLED",
      mongodbCompatibleDataAccessMode: "DATA_ACCESS_MODE_ENABLED",
    };
    return addDatabase(state, request, "CreateDatabaseMetadata", {}, { ...defaults, ...database });
  },
  UpdateDatabase: (state, { database, updateMask }) => {
    const stored = state.databaseOf(database.name);
    const paths = updateMask?.split(",") ?? Object.keys(stored);
    demand(!paths.some((path) => /locationId|databaseEdition/.test(path)), "the field is immutable");
    return state.start(stored.name, "UpdateDatabaseMetadata", {}, () => {
      for (const path of paths) stored[path] = database[path];
      return packed("Database", stored);
    });
  },
  DeleteDatabase: (state, { name }) => {
    const database = state.databaseOf(name);
    const open = database.deleteProtectionState !== "DELETE_PROTECTION_ENABLED";
    demand(open, "Cannot delete a database with delete protection", "FAILED_PRECONDITION");
    return state.start(name, "DeleteDatabaseMetadata", {}, () => {
      state.databases.delete(name);
      return packed("Database", database);
    });
  },
  CloneDatabase: (state, request) => {
    const { pitrSnapshot } = request;
    const source = state.databaseOf(pitrSnapshot.database);
    checkSnapshotTime(state, source, pitrSnapshot.snapshotTime);
    return addDatabase(state, request, "CloneDatabaseMetadata", { pitrSnapshot }, source);
  },
  RestoreDatabase: (state, request) => {
    const backup = state.find(state.backups, request.backup).name;
    return addDatabase(
      state,
      request,
      "RestoreDatabaseMetadata",
      { backup },
      { sourceInfo: { backup: { backup } } },
    );
  },

  ListBackups: (state, { parent }) => ({
    backups: [...state.backups.values()].filter(({ name }) => name.startsWith(parent.replace(/-$/, ""))),
    unreachable: state.unreachable,
  }),
  GetBackup: (state, { name }) => state.find(state.backups, name),
  DeleteBackup: (state, { name }) => void state.backups.delete(state.find(state.backups, name).name),

  ListBackupSchedules: (state, { parent }) => ({ backupSchedules: state.within(state.schedules, parent) }),
  GetBackupSchedule: (state, { name }) => state.find(state.schedules, name),
  CreateBackupSchedule: (state, { parent, backupSchedule }) => {
    checkRetention(backupSchedule);
    const kind = ["dailyRecurrence", "weeklyRecurrence"].find((key) => backupSchedule[key]);
    demand(kind, "a recurrence must be set");
    const taken = state.within(state.schedules, parent).some((schedule) => schedule[kind]);
    demand(!taken, "a schedule with this recurrence exists", "ALREADY_EXISTS");
    const name = `${parent}/backupSchedules/${state.nextId("schedule")}`;
    return state.schedules.set(name, { ...backupSchedule, name, createTime: CREATED }).get(name);
  },
  UpdateBackupSchedule: (state, { backupSchedule, updateMask }) => {
    demand(updateMask === "retention", "only retention can be updated");
    checkRetention(backupSchedule);
    return Object.assign(state.find(state.schedules, backupSchedule.name), backupSchedule);
  },
  DeleteBackupSchedule: (state, { name }) =>
    void state.schedules.delete(state.find(state.schedules, name).name),

  ExportDocuments: (state, request) => {
    demand(request.outputUriPrefix?.startsWith("gs://"), "output_uri_prefix must start with gs://");
    demand(!state.exports.has(request.outputUriPrefix), "Path already exists");
    if (request.snapshotTime) checkSnapshotTime(state, state.databaseOf(request.name), request.snapshotTime);
    const outputUriPrefix = request.outputUriPrefix.replace(/^gs:\/\/[^/]+$/, "$&/2026-03-04T05:06:07_1");
    return startJob(state, "ExportDocumentsMetadata", request, () => {
      state.exports.add(outputUriPrefix);
      return packed("ExportDocumentsResponse", { outputUriPrefix });
    });
  },
  ImportDocuments: (state, request) => {
    demand(
      state.exports.has(request.inputUriPrefix),
      "Google Cloud Storage file does not exist",
      "NOT_FOUND",
    );
    return startJob(state, "ImportDocumentsMetadata", request, () => EMPTY);
  },
  BulkDeleteDocuments: (state, request) => {
    demand(request.collectionIds?.length || request.namespaceIds?.length, "name collections or namespaces");
    return startJob(state, "BulkDeleteDocumentsMetadata", request, () =>
      packed("BulkDeleteDocumentsResponse"),
    );
  },

  ListOperations: (state, request) => {
    demand(/^(done ?[:=] ?true)?$/.test(request.filter ?? ""), "invalid filter");
    const operations = state.within(state.operations, request.name).map(({ operation }) => operation);
    const wanted = operations.filter(({ done }) => Boolean(done) === Boolean(request.filter));
    return state.page("operations", wanted, request);
  },
  GetOperation: (state, { name }) => {
    const { operation, poll } = state.find(state.operations, name);
    poll();
    return operation;
  },
  CancelOperation: (state, { name }) => {
    const { operation, cancel } = state.find(state.operations, name);
    demand(!operation.done, "Cannot cancel a finished operation", "FAILED_PRECONDITION");
    cancel();
  },
};
