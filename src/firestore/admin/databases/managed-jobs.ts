import type { Admin } from "../client/admin.ts";
import { secondsOf } from "../client/wire.ts";
import { startOperation } from "../operations/operations.ts";

/** The documents that a job covers. An empty list means all. */
export interface Selection {
  collections: string[];
  namespaces: string[];
}

const BUCKET_HINT =
  "This identity needs roles/datastore.importExportAdmin, and Firestore's service agent (service-PROJECT_NUMBER@gcp-sa-firestore.iam.gserviceaccount.com) needs access to the bucket.";

/** The server refuses a list that names an id twice. */
function scope(admin: Admin, { collections, namespaces }: Selection) {
  const distinct = (ids: string[]) => (ids.length === 0 ? undefined : [...new Set(ids)]);
  return {
    name: admin.databaseName,
    collectionIds: distinct(collections),
    namespaceIds: distinct(namespaces),
  };
}

export function exportDocuments(admin: Admin, uri: string, selection: Selection, snapshotTime?: number) {
  return startOperation(admin, {
    rpc: "ExportDocuments",
    request: {
      ...scope(admin, selection),
      outputUriPrefix: uri,
      snapshotTime: snapshotTime === undefined ? undefined : secondsOf(snapshotTime),
    },
    send: (client, request, options) => client.exportDocuments(request, options),
    hints: { PERMISSION_DENIED: BUCKET_HINT, NOT_FOUND: "Check that the bucket and the database exist." },
    check: admin.command(["list-operations"]),
  });
}

export function importDocuments(admin: Admin, uri: string, selection: Selection) {
  return startOperation(admin, {
    rpc: "ImportDocuments",
    request: { ...scope(admin, selection), inputUriPrefix: uri },
    send: (client, request, options) => client.importDocuments(request, options),
    hints: {
      PERMISSION_DENIED: BUCKET_HINT,
      NOT_FOUND: "Check the database, and give the uri that a finished export printed.",
    },
    check: admin.command(["list-operations"]),
  });
}

export function bulkDeleteDocuments(admin: Admin, selection: Selection) {
  return startOperation(admin, {
    rpc: "BulkDeleteDocuments",
    request: scope(admin, selection),
    send: (client, request, options) => client.bulkDeleteDocuments(request, options),
    check: admin.command(["list-operations"]),
  });
}

export function selectionRecord({ collections, namespaces }: Selection) {
  return {
    collections: collections.length === 0 ? "all" : collections,
    namespaces: namespaces.length === 0 ? undefined : namespaces,
  };
}
