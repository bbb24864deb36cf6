import type { FirestoreAdminClient } from "@google-cloud/firestore-api/admin_v1";
import type { google } from "@google-cloud/firestore-api/protos";
import type { RawJson } from "../../../base/json/json.ts";
import { readStatus } from "../../../google/api-error.ts";
import { idOf, lastId } from "../client/names.ts";
import { enumName, formatTime, int64, type Maybe } from "../client/wire.ts";
import { databaseRecord } from "../databases/database-record.ts";
import { kindOf } from "./operation-kinds.ts";

/** The metadata types share their field names, and each has only some of them. */
type Metadata = google.firestore.admin.v1.IIndexOperationMetadata &
  google.firestore.admin.v1.IFieldOperationMetadata &
  google.firestore.admin.v1.IExportDocumentsMetadata &
  google.firestore.admin.v1.IImportDocumentsMetadata &
  google.firestore.admin.v1.IRestoreDatabaseMetadata;

type Result = google.firestore.admin.v1.IDatabase & google.firestore.admin.v1.IExportDocumentsResponse;

export interface ProgressCount {
  done: RawJson;
  total: RawJson | undefined;
}

export type Operation = ReturnType<typeof operationRecord>;

const TTL_CHANGES = new Map<string | undefined, "set" | "remove">([
  ["ADD", "set"],
  ["REMOVE", "remove"],
]);

function work(progress: Maybe<google.firestore.admin.v1.IProgress>): ProgressCount | undefined {
  if (!progress) return undefined;
  const { completedWork, estimatedWork } = progress;
  return { done: int64(completedWork), total: estimatedWork ? int64(estimatedWork) : undefined };
}

function unpack(client: FirestoreAdminClient, { metadata, response }: google.longrunning.IOperation) {
  const kind = kindOf(metadata?.type_url ?? "");
  const decoders = kind && client.descriptors.longrunning[kind.method];
  const [details, result]: [Metadata | undefined, Result | undefined] = [
    metadata?.value instanceof Uint8Array ? decoders?.metadataDecoder(metadata.value).toJSON() : undefined,
    response?.value instanceof Uint8Array ? decoders?.responseDecoder(response.value).toJSON() : undefined,
  ];
  return { kind: kind?.name, details: details ?? {}, result };
}

/** A long-running operation of any kind, with short ids. */
export function operationRecord(client: FirestoreAdminClient, operation: google.longrunning.IOperation) {
  const { kind, details, result } = unpack(client, operation);
  const failure = operation.error ? readStatus({ ...operation.error }) : undefined;
  // The deletion of a database gets its response and never a `done`. Later polls hold an empty response.
  const done = operation.done === true || (kind === "delete-database" && Boolean(operation.response));
  const ending =
    failure === undefined ? "SUCCESSFUL" : failure.status === "CANCELLED" ? "CANCELLED" : "FAILED";
  const reported = enumName(details.state ?? details.operationState);
  const endedBadly = reported === "FAILED" || reported === "CANCELLED";
  return {
    operation: lastId(operation.name),
    database: idOf("databases", operation.name),
    kind,
    done,
    state: done && !endedBadly ? ending : (reported ?? "PROCESSING"),
    collection: idOf("collectionGroups", details.index ?? details.field) || undefined,
    index: lastId(details.index) || undefined,
    field: lastId(details.field) || undefined,
    ttl: TTL_CHANGES.get(enumName(details.ttlConfigDelta?.changeType)),
    collections: details.collectionIds,
    backup: lastId(details.backup) || undefined,
    uri: result?.outputUriPrefix ?? details.outputUriPrefix ?? details.inputUriPrefix,
    documents: work(details.progressDocuments),
    bytes: work(details.progressBytes),
    percent: details.progressPercentage ? int64(details.progressPercentage.completedWork) : undefined,
    snapshotTime: formatTime(details.snapshotTime),
    startTime: formatTime(details.startTime),
    endTime: formatTime(details.endTime),
    result: done && result?.name && kind?.endsWith("-database") ? databaseRecord(result) : undefined,
    error: failure && { code: failure.status, message: failure.message },
  };
}
