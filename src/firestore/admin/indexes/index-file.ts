import * as z from "zod/mini";
import { usageError, within } from "../../../base/error.ts";
import { blankComments } from "../../../base/json/comments.ts";
import { isRecord, parseJson } from "../../../base/json/json.ts";
import { checkShape } from "../../../base/json/shape.ts";
import { nearest } from "../../../base/nearest.ts";
import { compareUtf8 } from "../../shared/field-path.ts";
import { canonicalFieldPath, parseCollectionId } from "../client/names.ts";
import { type FieldId, type FieldIndex, formatFieldIndex, type LiveField } from "./fields.ts";
import {
  API_SCOPES,
  arrangeFields,
  DENSITIES,
  formatIndexField,
  type IndexField,
  type IndexSpec,
  ORDERS,
  QUERY_SCOPES,
  type SearchConfig,
  type SearchOptions,
  withoutDefaults,
} from "./index-spec.ts";

export interface FieldOverride extends FieldId {
  /** Undefined leaves the field's TTL policy as it is. */
  ttl?: boolean;
  indexes: FieldIndex[];
}

/** The Firebase CLI's firestore.indexes.json. */
export interface IndexFile {
  indexes: IndexSpec[];
  fieldOverrides: FieldOverride[];
}

const HINT =
  'Fix that entry. An index looks like {"collectionGroup":"users","queryScope":"COLLECTION","fields":[{"fieldPath":"age","order":"ASCENDING"},…]}; fs-admin pull-indexes prints a whole file.';

/** People keep notes under keys of their own. One that nearly spells a real key would lose its meaning. */
function readObject<Shape extends z.core.$ZodShape>(shape: Shape, value: unknown) {
  for (const key of isRecord(value) ? Object.keys(value) : []) {
    const meant = Object.hasOwn(shape, key) ? undefined : nearest(key, Object.keys(shape));
    if (meant && isRecord(value) && !(meant in value))
      throw usageError(`unknown key ${JSON.stringify(key)}`, `Did you mean ${meant}?`);
  }
  return checkShape(z.object(shape), value, HINT);
}

function readEach<T>(name: string, items: unknown[], read: (item: unknown) => T): T[] {
  return items.map((item, at) => within(`${name}[${at}]`, () => read(item)));
}

function assertOneMode(modes: Record<string, unknown>): void {
  if (Object.values(modes).filter((mode) => mode !== undefined).length !== 1)
    throw usageError(`expected exactly one of ${Object.keys(modes).join(", ")}`, HINT);
}

const list = z.array(z.unknown());
const modeShape = { order: z.optional(z.enum(ORDERS)), arrayConfig: z.optional(z.literal("CONTAINS")) };
const scopeShape = {
  queryScope: z._default(z.enum(QUERY_SCOPES), "COLLECTION"),
  apiScope: z.optional(z.enum(API_SCOPES)),
};

/** Google's client drops what it does not know, and the index that is built would never match the file. */
function readSearchConfig(value: unknown): SearchConfig {
  const indexSpec = z.object({ indexType: z.literal("TOKENIZED"), matchType: z.literal("MATCH_GLOBALLY") });
  const { textSpec, geoSpec } = readObject(
    { textSpec: z.optional(z.object({ indexSpecs: z.array(indexSpec) })), geoSpec: z.optional(z.unknown()) },
    value,
  );
  const geoShape = { geoJsonIndexingDisabled: z.optional(z.boolean()) };
  return withoutDefaults({
    textSpec,
    geoSpec: geoSpec === undefined ? undefined : readObject(geoShape, geoSpec),
  });
}

function readSearchOptions(value: unknown): SearchOptions {
  const text = z.optional(z.string());
  return readObject({ textLanguage: text, textLanguageOverrideFieldPath: text }, value);
}

function readField(value: unknown): IndexField {
  const { fieldPath, mode, ...given } = readObject(
    {
      fieldPath: z.string(),
      ...modeShape,
      // gcloud's examples, which people copy, quote the dimension.
      vectorConfig: z.optional(
        z.object({ dimension: z.union([z.int(), z.string().check(z.regex(/^\d+$/))]) }),
      ),
      searchConfig: z.optional(z.unknown()),
      // Older files say `mode`, and `collectionId` for the collection group.
      mode: z.optional(z.enum([...ORDERS, "ARRAY_CONTAINS"])),
    },
    value,
  );
  const modes = {
    order: given.order ?? (mode === "ARRAY_CONTAINS" ? undefined : mode),
    arrayConfig: mode === "ARRAY_CONTAINS" ? ("CONTAINS" as const) : given.arrayConfig,
    vectorConfig: given.vectorConfig && { dimension: Number(given.vectorConfig.dimension), flat: {} },
    searchConfig:
      given.searchConfig === undefined
        ? undefined
        : within("searchConfig", () => readSearchConfig(given.searchConfig)),
  };
  assertOneMode(modes);
  return { fieldPath: canonicalFieldPath(fieldPath), ...modes };
}

function readIndex(value: unknown): IndexSpec {
  const { collectionId, collectionGroup, fields, searchIndexOptions, ...options } = readObject(
    {
      collectionGroup: z.optional(z.string()),
      collectionId: z.optional(z.string()),
      ...scopeShape,
      fields: list,
      density: z.optional(z.enum(DENSITIES)),
      multikey: z.optional(z.boolean()),
      unique: z.optional(z.boolean()),
      shardCount: z.optional(z.int()),
      searchIndexOptions: z.optional(z.unknown()),
    },
    value,
  );
  const collection = collectionGroup ?? collectionId;
  if (collection === undefined) throw usageError("collectionGroup: is missing", HINT);
  return {
    collectionGroup: parseCollectionId(collection),
    ...options,
    fields: arrangeFields(readEach("fields", fields, readField)),
    searchIndexOptions:
      searchIndexOptions === undefined
        ? undefined
        : within("searchIndexOptions", () => readSearchOptions(searchIndexOptions)),
  };
}

function readFieldIndex(value: unknown): FieldIndex {
  const index = readObject({ ...modeShape, ...scopeShape }, value);
  assertOneMode({ order: index.order, arrayConfig: index.arrayConfig });
  return index;
}

function readOverride(value: unknown): FieldOverride {
  const override = readObject(
    { collectionGroup: z.string(), fieldPath: z.string(), ttl: z.optional(z.boolean()), indexes: list },
    value,
  );
  const indexes = readEach("indexes", override.indexes, readFieldIndex);
  return {
    collectionGroup: parseCollectionId(override.collectionGroup),
    fieldPath: canonicalFieldPath(override.fieldPath),
    ttl: override.ttl,
    indexes: [...new Map(indexes.map((index) => [formatFieldIndex(index), index])).values()],
  };
}

/** One string for each field of a database. A collection id holds no slash. */
export function fieldKey({ collectionGroup, fieldPath }: FieldId): string {
  return `${collectionGroup}/${fieldPath}`;
}

export function parseIndexFile(text: string): IndexFile {
  const file = readObject(
    { indexes: z.optional(list), fieldOverrides: z.optional(list) },
    // `firebase init` writes comments into the file.
    parseJson(blankComments(text)),
  );
  // Some other JSON file would read as "no indexes", and --prune would delete them all.
  if (!file.indexes && !file.fieldOverrides)
    throw usageError('expected "indexes" or "fieldOverrides"', "Give the path of a firestore.indexes.json.");
  const fieldOverrides = readEach("fieldOverrides", file.fieldOverrides ?? [], readOverride);
  for (const [key, entries] of Map.groupBy(fieldOverrides, fieldKey)) {
    if (entries.length > 1) throw usageError(`fieldOverrides names ${key} twice`, "Merge the entries.");
  }
  const expiring = fieldOverrides.filter(({ ttl }) => ttl);
  for (const [collection, entries] of Map.groupBy(expiring, ({ collectionGroup }) => collectionGroup)) {
    if (entries.length === 1) continue;
    throw usageError(
      `fieldOverrides gives ${collection} several TTL fields: ${entries.map(({ fieldPath }) => fieldPath).join(", ")}`,
      'A collection can have one. Write "ttl": false on the others.',
    );
  }
  return { indexes: readEach("indexes", file.indexes ?? [], readIndex), fieldOverrides };
}

function sortedBy<T>(items: T[], key: (item: T) => string): T[] {
  return items.toSorted((a, b) => compareUtf8(key(a), key(b)));
}

/** The file for what a database has, in an order that does not depend on the server's. */
export function toIndexFile(indexes: IndexSpec[], fields: LiveField[]): IndexFile {
  return {
    indexes: sortedBy(indexes, (index) =>
      [index.collectionGroup, index.queryScope, ...index.fields.map(formatIndexField)].join("\0"),
    ),
    fieldOverrides: sortedBy(fields, fieldKey).map(({ collectionGroup, fieldPath, ttl, indexes }) => ({
      collectionGroup,
      fieldPath,
      ttl: ttl && true,
      indexes: sortedBy(indexes, formatFieldIndex),
    })),
  };
}
