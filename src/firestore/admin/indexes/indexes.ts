import type { google } from "@google-cloud/firestore-api/protos";
import { Exit, QuiverError } from "../../../base/error.ts";
import type { Admin } from "../client/admin.ts";
import { ALL, canonicalFieldPath, idOf, lastId } from "../client/names.ts";
import { enumName, oneOfNames } from "../client/wire.ts";
import { isEnterprise } from "../databases/databases.ts";
import type { Operation } from "../operations/operation-record.ts";
import { startOperation } from "../operations/operations.ts";
import { addFieldIndex } from "./fields.ts";
import {
  API_SCOPES,
  DENSITIES,
  type IndexField,
  type IndexSpec,
  indexRecord,
  ORDERS,
  QUERY_SCOPES,
  soleField,
  withoutDefaults,
} from "./index-spec.ts";

/** A composite index that the database has. */
export interface LiveIndex {
  id: string;
  state: string | undefined;
  spec: IndexSpec;
}

/** MongoDB-compatible indexes can hold paths in a syntax of their own, which are kept as they are. */
function livePath(fieldPath: string): string {
  try {
    return canonicalFieldPath(fieldPath);
  } catch (error) {
    if (error instanceof QuiverError && error.exit === Exit.usage) return fieldPath;
    throw error;
  }
}

function liveField(field: google.firestore.admin.v1.Index.IIndexField): IndexField {
  const { order, arrayConfig, vectorConfig, searchConfig } = field;
  return {
    fieldPath: livePath(field.fieldPath ?? ""),
    order: oneOfNames(ORDERS, order),
    arrayConfig: arrayConfig === "CONTAINS" ? arrayConfig : undefined,
    vectorConfig: vectorConfig ? { dimension: vectorConfig.dimension ?? 0, flat: {} } : undefined,
    searchConfig: searchConfig ? withoutDefaults(searchConfig) : undefined,
  };
}

function liveIndex(index: google.firestore.admin.v1.IIndex): LiveIndex {
  const spec: IndexSpec = {
    collectionGroup: idOf("collectionGroups", index.name),
    queryScope: oneOfNames(QUERY_SCOPES, index.queryScope) ?? "COLLECTION",
    fields: (index.fields ?? []).map(liveField),
    apiScope: index.apiScope === "ANY_API" ? undefined : oneOfNames(API_SCOPES, index.apiScope),
    density: oneOfNames(DENSITIES, index.density),
    multikey: index.multikey || undefined,
    unique: index.unique || undefined,
    shardCount: index.shardCount || undefined,
    searchIndexOptions: index.searchIndexOptions ? withoutDefaults(index.searchIndexOptions) : undefined,
  };
  return { id: lastId(index.name), state: enumName(index.state), spec };
}

export function liveIndexRecord({ id, spec, state }: LiveIndex) {
  return { id, ...indexRecord(spec), state };
}

export async function* listIndexes(admin: Admin, collection?: string): AsyncGenerator<LiveIndex> {
  const indexes = admin.list({
    rpc: "ListIndexes",
    request: { parent: admin.groupName(collection ?? ALL) },
    send: (client, request, options) => client.listIndexesAsync(request, options),
  });
  for await (const listed of indexes) {
    const index = liveIndex(listed);
    // The server lists the indexes of every collection group, whichever is asked for.
    if (collection === undefined || index.spec.collectionGroup === collection) yield index;
  }
}

/** Index ids are unique in a database, so the server finds one without its collection group. */
export async function getIndex(admin: Admin, id: string, collection = ALL): Promise<LiveIndex> {
  const hint = `Run: ${admin.command(["list-indexes"])}`;
  const [index] = await admin.read({
    rpc: "GetIndex",
    request: { name: `${admin.groupName(collection)}/indexes/${id}` },
    send: (client, request, options) => client.getIndex(request, options),
    hints: { NOT_FOUND: hint, INVALID_ARGUMENT: hint },
  });
  return liveIndex(index);
}

export async function deleteIndex(admin: Admin, id: string, collection = ALL): Promise<void> {
  await admin.change({
    rpc: "DeleteIndex",
    request: { name: `${admin.groupName(collection)}/indexes/${id}` },
    send: (client, request, options) => client.deleteIndex(request, options),
    check: admin.command(["get-index", id]),
  });
}

export function createCompositeIndex(
  admin: Admin,
  { collectionGroup, ...index }: IndexSpec,
): Promise<Operation> {
  const check = admin.command(["list-indexes", collectionGroup]);
  return startOperation(admin, {
    rpc: "CreateIndex",
    request: { parent: admin.groupName(collectionGroup), index },
    send: (client, request, options) => client.createIndex(request, options),
    hints: {
      ALREADY_EXISTS: `It serves queries once its state is READY. Run: ${check}`,
      INVALID_ARGUMENT: `Fix what the message names. Unique, search, DENSE and SPARSE_ANY indexes need an Enterprise database, and SPARSE_ALL a Standard one. For the edition, run: ${admin.projectCommand(["get-database", admin.database])}`,
    },
    check,
  });
}

/** Creates a composite index or, for one field of a Standard database, adds to that field's own indexes. */
export async function createIndex(admin: Admin, index: IndexSpec): Promise<Operation> {
  const field = soleField(index);
  if (!field || (await isEnterprise(admin))) return createCompositeIndex(admin, index);
  const { fieldPath, order, arrayConfig } = field;
  const { collectionGroup, queryScope } = index;
  return addFieldIndex(admin, { collectionGroup, fieldPath }, { order, arrayConfig, queryScope });
}
