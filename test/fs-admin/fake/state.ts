import { demand, packed, Refusal } from "./protos.ts";

export const PROJECT = "projects/demo-app";
export const DEFAULT = `${PROJECT}/databases/(default)`;
export const CREATED = "2026-01-02T03:04:05.123456Z";

const PAGE_SIZE = 2;

/** What the fake server holds. Tests set it up and look into it directly. */
export class State {
  databases = new Map();
  indexes = new Map();
  fields = new Map();
  backups = new Map();
  schedules = new Map();
  operations = new Map();
  exports = new Set();
  /** By an export's uri, the collection ids that it was made with. */
  exportedCollections = new Map();
  /** Deleted databases, by the name that they had and that cannot be taken again yet. */
  deleted = new Map();
  /** Databases that were just changed. The next deletion of each is ABORTED. */
  settling = new Set();
  /** Fields whose TTL policy is being removed. */
  ttlRemovals = new Set();
  /** Whether such a field still shows its policy. No recording says, so tests try both. */
  showsTtlBeingRemoved = false;
  /** Whether a build stays PROCESSING once its index is READY. */
  buildsLinger = false;
  /** The error of an operation that fails. */
  failure = { code: 9, message: "too many index entries" };
  unreachable = [];
  /** The server's clock. */
  now = Date.parse("2026-03-04T05:06:07Z");
  /** How operations end: "succeed", "fail", or "never" unless they are cancelled. */
  ending = "succeed";
  /** Pages with nothing but a token, sent before each list. */
  emptyPages = 0;
  #ids = 0;

  constructor() {
    this.addDatabase("(default)");
  }

  nextId(prefix) {
    return `${prefix}${++this.#ids}`;
  }

  addDatabase(id, fields = {}) {
    const database = {
      locationId: "nam5",
      type: "FIRESTORE_NATIVE",
      databaseEdition: "STANDARD",
      concurrencyMode: "PESSIMISTIC",
      deleteProtectionState: "DELETE_PROTECTION_DISABLED",
      pointInTimeRecoveryEnablement: "POINT_IN_TIME_RECOVERY_DISABLED",
      versionRetentionPeriod: "3600s",
      earliestVersionTime: "2026-03-04T04:06:00Z",
      createTime: CREATED,
      ...fields,
      name: `${PROJECT}/databases/${id}`,
    };
    this.databases.set(database.name, database);
    return database;
  }

  addBackup(id, fields = {}, location = "nam5") {
    const name = `${PROJECT}/locations/${location}/backups/${id}`;
    this.backups.set(name, { name, database: DEFAULT, state: "READY", snapshotTime: CREATED, ...fields });
  }

  /** A project exists where it is the usual one, or a test has given it a database. */
  checkProject(id) {
    const consumer = `projects/${id}`;
    if (consumer === PROJECT || [...this.databases.keys()].some((name) => name.startsWith(`${consumer}/`)))
      return;
    throw new Refusal("PERMISSION_DENIED", `Permission denied on resource project ${id}.`, [
      {
        "@type": "type.googleapis.com/google.rpc.ErrorInfo",
        reason: "CONSUMER_INVALID",
        domain: "googleapis.com",
        metadata: { consumer, containerInfo: id, service: "firestore.googleapis.com" },
      },
    ]);
  }

  find(resources, name) {
    demand(resources.has(name), `${name} does not exist`, "NOT_FOUND");
    return resources.get(name);
  }

  /** The database that holds a resource. */
  databaseOf(name) {
    return this.find(this.databases, name.split("/").slice(0, 4).join("/"));
  }

  within(resources, name) {
    const prefix = `${this.databaseOf(name).name}/`;
    return [...resources].filter(([key]) => key.startsWith(prefix)).map(([, resource]) => resource);
  }

  page(key, items, { pageToken }) {
    const at = pageToken ? Number(pageToken.replace("page+", "")) : -this.emptyPages;
    demand(Number.isInteger(at), "invalid page token");
    if (at < 0) return { nextPageToken: `page+${at + 1}` };
    const next = at + PAGE_SIZE;
    return { [key]: items.slice(at, next), nextPageToken: next < items.length ? `page+${next}` : undefined };
  }

  /** An operation on a database itself, which is answered at once and is in no list. */
  answer(database, type, reply, polled = reply) {
    const operation = { name: `${database}/operations/${this.nextId("op")}`, metadata: packed(type) };
    this.operations.set(operation.name, {
      operation: { ...operation, ...polled },
      poll() {},
      unlisted: true,
    });
    return { ...operation, ...reply };
  }

  /** Starts an operation. It is half done at the first poll and ends at the second; `finish` gives its response. */
  start(resource, type, metadata, finish, fail = () => {}) {
    const name = `${resource.split("/").slice(0, 4).join("/")}/operations/${this.nextId("op")}`;
    const stateField = /^(Index|Field)/.test(type) ? "state" : "operationState";
    const operation = { name };
    const report = (state, completedWork) => {
      const progress = /^(Restore|Clone)/.test(type) ? "progressPercentage" : "progressDocuments";
      const details = {
        startTime: CREATED,
        [stateField]: state,
        [progress]: { completedWork, estimatedWork: "100" },
      };
      operation.metadata = packed(type, { ...metadata, ...details });
    };
    const end = (state, result) => {
      report(state, state === "SUCCESSFUL" ? "100" : "50");
      Object.assign(operation, { done: true, ...result });
    };
    const reason = { "@type": "type.googleapis.com/google.rpc.ErrorInfo", reason: "TOO_MANY_ENTRIES" };
    let polls = 0;
    const poll = () => {
      if (operation.done) return;
      if (++polls < 2 || this.ending === "never") report("PROCESSING", "50");
      else if (this.ending === "fail") {
        fail();
        end("FAILED", { error: { ...this.failure, details: [reason] } });
      } else if (this.buildsLinger && type === "IndexOperationMetadata") finish();
      else end("SUCCESSFUL", { response: finish() });
    };
    const cancel = () => end("CANCELLED", { error: { code: 1, message: "Operation was cancelled" } });
    report(/^(Export|Import|BulkDelete)/.test(type) ? "PROCESSING" : "INITIALIZING", undefined);
    this.operations.set(name, { operation, poll, cancel });
    return operation;
  }

  /** Lets time pass until every operation has ended. */
  settle() {
    for (const { poll } of this.operations.values()) {
      poll();
      poll();
    }
  }
}
