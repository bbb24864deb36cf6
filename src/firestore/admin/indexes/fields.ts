import type { google } from "@google-cloud/firestore-api/protos";
import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import type { Admin } from "../client/admin.ts";
import { ALL, canonicalFieldPath, idOf } from "../client/names.ts";
import { enumName, formatDuration, oneOfNames, secondsOf } from "../client/wire.ts";
import type { Operation } from "../operations/operation-record.ts";
import { startOperation } from "../operations/operations.ts";
import { API_SCOPES, formatMode, type IndexSpec, type Mode, ORDERS, QUERY_SCOPES } from "./index-spec.ts";

export interface FieldId {
  collectionGroup: string;
  fieldPath: string;
}

/** One of a field's own indexes. */
export type FieldIndex = Pick<Mode, "order" | "arrayConfig"> & Pick<IndexSpec, "queryScope" | "apiScope">;

export interface LiveField extends FieldId {
  /** The indexes in force, whether its own or inherited. */
  indexes: FieldIndex[];
  inherits: boolean;
  /** READY, or the state of an index that is not. */
  state: string;
  ttl: { state: string | undefined; offset: string | undefined } | undefined;
}

/** What to change in a field's settings. Whatever is undefined is left alone. */
export interface FieldChange {
  indexes?: FieldIndex[] | "inherit";
  ttl?: { offsetMs?: number } | "remove";
}

/** The server lists only fields with settings of their own, and only by these filters. */
export const FieldFilter = {
  overridden: "indexConfig.usesAncestorConfig:false",
  ttl: "ttlConfig:*",
  either: "indexConfig.usesAncestorConfig:false OR ttlConfig:*",
} as const;

/** The collection group that holds the settings of the database as a whole. */
const DATABASE_DEFAULTS = "__default__";

/** What a Standard database gives every field. */
const AUTOMATIC_INDEXES: FieldIndex[] = [
  { order: "ASCENDING", queryScope: "COLLECTION" },
  { order: "DESCENDING", queryScope: "COLLECTION" },
  { arrayConfig: "CONTAINS", queryScope: "COLLECTION" },
];

/** `asc`, or `group:asc` for collection-group scope. */
export function formatFieldIndex(index: FieldIndex): string {
  return `${index.queryScope === "COLLECTION_GROUP" ? "group:" : ""}${formatMode(index)}`;
}

/** Those of `indexes` that `others` lacks. */
export function missingFrom(others: FieldIndex[], indexes: FieldIndex[]): FieldIndex[] {
  const present = new Set(others.map(formatFieldIndex));
  return indexes.filter((index) => !present.has(formatFieldIndex(index)));
}

function fieldName(admin: Admin, { collectionGroup, fieldPath }: FieldId): string {
  if (!fieldPath.includes("/")) return `${admin.groupName(collectionGroup)}/fields/${fieldPath}`;
  throw usageError(
    `the Admin API's URLs cannot name the field ${fieldPath}, which holds a slash`,
    "Change this field's settings in the Google Cloud console.",
  );
}

function fieldIndex({ fields, queryScope, apiScope }: google.firestore.admin.v1.IIndex): FieldIndex {
  return {
    order: oneOfNames(ORDERS, fields?.[0]?.order),
    arrayConfig: fields?.[0]?.arrayConfig === "CONTAINS" ? "CONTAINS" : undefined,
    queryScope: oneOfNames(QUERY_SCOPES, queryScope) ?? "COLLECTION",
    apiScope: apiScope === "ANY_API" ? undefined : oneOfNames(API_SCOPES, apiScope),
  };
}

function liveField({ name, indexConfig, ttlConfig }: google.firestore.admin.v1.IField): LiveField {
  const indexes = indexConfig?.indexes ?? [];
  return {
    collectionGroup: idOf("collectionGroups", name),
    fieldPath: canonicalFieldPath(name?.split("/").slice(7).join("/") ?? ""),
    indexes: indexes.map(fieldIndex),
    inherits: !indexConfig || Boolean(indexConfig.usesAncestorConfig || indexConfig.reverting),
    state: indexes.map(({ state }) => enumName(state)).find((state) => state && state !== "READY") ?? "READY",
    ttl: ttlConfig
      ? { state: enumName(ttlConfig.state), offset: formatDuration(ttlConfig.expirationOffset) }
      : undefined,
  };
}

export async function* listFields(
  admin: Admin,
  filter: string,
  collection?: string,
): AsyncGenerator<LiveField> {
  const fields = admin.list({
    rpc: "ListFields",
    request: { parent: admin.groupName(collection ?? ALL), filter },
    send: (client, request, options) => client.listFieldsAsync(request, options),
  });
  for await (const listed of fields) {
    const field = liveField(listed);
    if (field.collectionGroup === DATABASE_DEFAULTS) continue;
    if (collection === undefined || field.collectionGroup === collection) yield field;
  }
}

/** Any field has settings, inherited if not its own. A dry run, which reads nothing, assumes the defaults. */
export async function getField(admin: Admin, field: FieldId): Promise<LiveField> {
  const name = fieldName(admin, field);
  if (admin.runtime.dryRun)
    return { ...field, indexes: AUTOMATIC_INDEXES, inherits: true, state: "READY", ttl: undefined };
  const [reply] = await admin.read({
    rpc: "GetField",
    request: { name },
    send: (client, request, options) => client.getField(request, options),
  });
  return liveField(reply);
}

export function updateField(admin: Admin, id: FieldId, { indexes, ttl }: FieldChange): Promise<Operation> {
  const { fieldPath, collectionGroup } = id;
  // A setting that the mask names and the field leaves out is cleared.
  const field: google.firestore.admin.v1.IField = { name: fieldName(admin, id) };
  if (indexes && indexes !== "inherit") {
    field.indexConfig = {
      indexes: indexes.map(({ queryScope, apiScope, order, arrayConfig }) => ({
        queryScope,
        apiScope,
        fields: [{ fieldPath, order, arrayConfig }],
      })),
    };
  }
  if (ttl && ttl !== "remove")
    field.ttlConfig = ttl.offsetMs ? { expirationOffset: secondsOf(ttl.offsetMs) } : {};
  const paths = [...(indexes ? ["indexConfig"] : []), ...(ttl ? ["ttlConfig"] : [])];
  return startOperation(admin, {
    rpc: "UpdateField",
    request: { field, updateMask: { paths } },
    send: (client, request, options) => client.updateField(request, options),
    hints: indexes && {
      INVALID_ARGUMENT: `Fix what the message names. An Enterprise database has no field overrides: list such an index under "indexes". For the edition, run: ${admin.projectCommand(["get-database", admin.database])}`,
    },
    check: admin.command([indexes ? "list-field-overrides" : "list-ttl", collectionGroup]),
  });
}

/** An override replaces all of a field's indexes, so the ones it has or inherits are sent along. */
export async function addFieldIndex(admin: Admin, id: FieldId, index: FieldIndex): Promise<Operation> {
  const { indexes, state } = await getField(admin, id);
  if (admin.runtime.dryRun)
    admin.runtime.notice("this assumes a Standard database and the automatic indexes; a real run reads both");
  if (missingFrom(indexes, [index]).length > 0)
    return updateField(admin, id, { indexes: [...indexes, index] });
  throw new QuiverError({
    exit: Exit.conflict,
    code: "ALREADY_EXISTS",
    message: `field ${id.fieldPath} of ${id.collectionGroup} already has the index ${formatFieldIndex(index)} (${state})`,
    hint: "It serves queries once it is READY. For a collection-group query, add --group.",
  });
}
