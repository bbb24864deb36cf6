import { demand, packed } from "./protos.ts";
import { CREATED, PROJECT } from "./state.ts";

const LOCATIONS = ["nam5", "eur3", "us-east1", "europe-west1", "asia-east1"];
const FOURTEEN_WEEKS = 14 * 7 * 86_400;
const EMPTY = { "@type": "type.googleapis.com/google.protobuf.Empty" };

function newDatabaseName(state, { parent, databaseId }) {
  const name = `${parent}/databases/${databaseId}`;
  demand(parent === PROJECT, `${parent} does not exist`, "NOT_FOUND");
  demand(/^([a-z][a-z\d-]{3,62}|\(default\))$/.test(databaseId), "invalid database id");
  demand(
    !state.databases.has(name),
    "Database already exists. Please use another database_id",
    "ALREADY_EXISTS",
  );
  demand(
    !state.deleted.has(name),
    `Database ID '${databaseId}' is not available in project 'demo-app'. Please retry in 287 seconds.`,
    "FAILED_PRECONDITION",
  );
  return name;
}

function addDatabase(state, request, type, metadata, fields) {
  const name = newDatabaseName(state, request);
  const finish = () => packed("Database", state.addDatabase(request.databaseId, fields));
  return state.start(name, type, { database: name, ...metadata }, finish);
}

function changed(state, type, database) {
  state.settling.add(database.name);
  return state.answer(database.name, type, { done: true, response: packed("Database", database) });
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
  ListDatabases: (state, { parent, showDeleted }) => ({
    databases: [...state.databases.values(), ...(showDeleted ? state.deleted.values() : [])].filter(
      ({ name }) => name.startsWith(`${parent}/`),
    ),
    unreachable: state.unreachable,
  }),
  GetDatabase: (state, { name }) => state.databaseOf(name),
  CreateDatabase: (state, request) => {
    const { database } = request;
    demand(database.locationId, "location_id must be specified when creating a database.");
    demand(
      LOCATIONS.includes(database.locationId),
      `Permission denied on 'locations/${database.locationId}' (or it may not exist).`,
      "PERMISSION_DENIED",
    );
    demand(database.type, "database type must be set.");
    newDatabaseName(state, request);
    const defaults = database.databaseEdition === "ENTERPRISE" && {
      concurrencyMode: "OPTIMISTIC",
      firestoreDataAccessMode: "DATA_ACCESS_MODE_DISABLED",
      mongodbCompatibleDataAccessMode: "DATA_ACCESS_MODE_ENABLED",
      realtimeUpdatesMode: "REALTIME_UPDATES_MODE_DISABLED",
    };
    const created = state.addDatabase(request.databaseId, { ...defaults, ...database });
    return changed(state, "CreateDatabaseMetadata", created);
  },
  UpdateDatabase: (state, { database, updateMask }) => {
    const stored = state.databaseOf(database.name);
    const paths = updateMask?.split(",") ?? Object.keys(stored);
    // No such update of an access mode was recorded, but the data API says that they cannot be changed.
    const immutable = /locationId|databaseEdition|DataAccessMode/;
    demand(!paths.some((path) => immutable.test(path)), "Changing this field is not supported.");
    for (const path of paths) stored[path] = database[path];
    return changed(state, "UpdateDatabaseMetadata", stored);
  },
  DeleteDatabase: (state, { name }) => {
    const database = state.databaseOf(name);
    demand(
      database.deleteProtectionState !== "DELETE_PROTECTION_ENABLED",
      "Cannot delete the database because delete protection state is set to DELETE_PROTECTION_ENABLED.",
      "FAILED_PRECONDITION",
    );
    demand(
      !state.settling.delete(name),
      "There are concurrent database changes, please try again.",
      "ABORTED",
    );
    const uid = `uid-${state.deleted.size + 1}`;
    const deleted = {
      ...database,
      name: name.replace(/[^/]+$/, uid),
      uid,
      previousId: name.split("/").at(-1),
      deleteTime: new Date(state.now).toISOString(),
    };
    state.databases.delete(name);
    state.deleted.set(name, deleted);
    const [reply, polled] = [deleted, {}].map((fields) => ({ response: packed("Database", fields) }));
    return state.answer(name, "DeleteDatabaseMetadata", reply, polled);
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
      state.exportedCollections.set(outputUriPrefix, request.collectionIds);
      return packed("ExportDocumentsResponse", { outputUriPrefix });
    });
  },
  ImportDocuments: (state, request) => {
    demand(
      state.exports.has(request.inputUriPrefix),
      "Google Cloud Storage file does not exist",
      "NOT_FOUND",
    );
    const exported = state.exportedCollections.get(request.inputUriPrefix) ?? [];
    demand(
      (request.collectionIds ?? []).every((id) => exported.includes(id)),
      "The requested kinds/namespaces are not available",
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
    const operations = state
      .within(state.operations, request.name)
      .flatMap(({ operation, unlisted }) => (unlisted ? [] : operation));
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
    const build = operation.metadata["@type"].endsWith("IndexOperationMetadata");
    demand(!build, "CancelOperation is not supported for operation type BUILD_INDEX.");
    demand(cancel && !operation.done, "Cannot cancel a finished operation", "FAILED_PRECONDITION");
    cancel();
  },
};
