import { isDeepStrictEqual } from "node:util";
import type { google } from "@google-cloud/firestore-api/protos";
import { usageError } from "../../../base/error.ts";
import { formatFieldPath, NAME_FIELD, parseFieldPath } from "../../shared/field-path.ts";

export const ORDERS = ["ASCENDING", "DESCENDING"] as const;
export const QUERY_SCOPES = ["COLLECTION", "COLLECTION_GROUP", "COLLECTION_RECURSIVE"] as const;
export const API_SCOPES = ["ANY_API", "DATASTORE_MODE_API", "MONGODB_COMPATIBLE_API"] as const;
export const DENSITIES = ["SPARSE_ALL", "SPARSE_ANY", "DENSE"] as const;
const MOST_DIMENSIONS = 2048;
const MOST_FIELDS = 100;

export type Order = (typeof ORDERS)[number];
export type SearchConfig = google.firestore.admin.v1.Index.IndexField.ISearchConfig;
export type SearchOptions = google.firestore.admin.v1.Index.ISearchIndexOptions;

/** How one field is indexed: exactly one of these. */
export interface Mode {
  order?: Order;
  arrayConfig?: "CONTAINS";
  vectorConfig?: { dimension: number; flat: object };
  searchConfig?: SearchConfig;
}

export interface IndexField extends Mode {
  fieldPath: string;
}

/** A composite index, in the shape that the API and firestore.indexes.json share. */
export interface IndexSpec {
  collectionGroup: string;
  queryScope: (typeof QUERY_SCOPES)[number];
  fields: IndexField[];
  apiScope?: (typeof API_SCOPES)[number];
  density?: (typeof DENSITIES)[number];
  multikey?: boolean;
  unique?: boolean;
  shardCount?: number;
  searchIndexOptions?: SearchOptions;
}

const FIELD_HINT = "Write it like age:asc, age:desc, tags:contains or embedding:vector:768.";

/** `PATH:asc`, `:desc`, `:contains` or `:vector:N`. The path is all before the mode, colons included. */
export function parseIndexField(text: string): IndexField {
  const [, path, word, dimension] =
    /^(.+):(?:(asc(?:ending)?|desc(?:ending)?|(?:array-)?contains)|vector:(\d+))$/is.exec(text) ?? [];
  if (path === undefined) throw usageError(`${JSON.stringify(text)} is not PATH:MODE`, FIELD_HINT);
  if (/^[^`]*,/.test(path)) {
    throw usageError(
      `${JSON.stringify(text)} holds several fields`,
      "Give each its own --field. Put a name with a comma in backticks.",
    );
  }
  const fieldPath = formatFieldPath(parseFieldPath(path));
  if (word === undefined) return { fieldPath, vectorConfig: { dimension: Number(dimension), flat: {} } };
  if (/contains/i.test(word)) return { fieldPath, arrayConfig: "CONTAINS" };
  return { fieldPath, order: /^asc/i.test(word) ? "ASCENDING" : "DESCENDING" };
}

export function formatMode({ order, arrayConfig, vectorConfig }: Mode): string {
  if (order) return order === "ASCENDING" ? "asc" : "desc";
  if (vectorConfig) return `vector:${vectorConfig.dimension}`;
  return arrayConfig ? "contains" : "search";
}

export function formatIndexField(field: IndexField): string {
  return `${field.fieldPath}:${formatMode(field)}`;
}

const isName = ({ fieldPath }: IndexField) => fieldPath === NAME_FIELD;

/** Refuses what the server would, and puts a trailing `__name__` before a vector, where the server keeps it. */
export function arrangeFields(given: IndexField[]): IndexField[] {
  const [vector, name] = given.slice(-2);
  const fields = vector?.vectorConfig && name && isName(name) ? [...given.slice(0, -2), name, vector] : given;
  if (fields.length === 0 || fields.length > MOST_FIELDS)
    throw usageError(`an index has 1 to ${MOST_FIELDS} fields, not ${fields.length}`, FIELD_HINT);
  if (fields.filter(({ arrayConfig }) => arrayConfig).length > 1)
    throw usageError("an index has at most one array field", "Make one index for each array field.");
  for (const [at, { fieldPath, vectorConfig }] of fields.entries()) {
    if (!vectorConfig) continue;
    if (at < fields.length - 1)
      throw usageError(`the vector field ${fieldPath} is not last`, "Put the fields that filter before it.");
    if (vectorConfig.dimension < 1 || vectorConfig.dimension > MOST_DIMENSIONS) {
      throw usageError(
        `a vector has 1 to ${MOST_DIMENSIONS} dimensions, not ${vectorConfig.dimension}`,
        "Give the length of the stored vectors.",
      );
    }
  }
  return fields;
}

/**
 * The field lists that a Standard database may store for `fields`, once it has added `__name__`. After an
 * array or vector field, the API reference says ascending and the Firebase CLI says the last direction given.
 */
function withImpliedName(fields: IndexField[]): IndexField[][] {
  if (fields.some(isName)) return [fields];
  const last = fields.at(-1);
  const orders = new Set<Order>([
    last?.order ?? "ASCENDING",
    fields.findLast(({ order }) => order)?.order ?? "ASCENDING",
  ]);
  const at = last?.vectorConfig ? fields.length - 1 : fields.length;
  return [...orders].map((order) => fields.toSpliced(at, 0, { fieldPath: NAME_FIELD, order }));
}

/** The field, where a Standard database serves this index from that field's own settings and not a composite. */
export function soleField(index: IndexSpec): IndexField | undefined {
  const { fields, apiScope = "ANY_API", density = "SPARSE_ALL", unique } = index;
  if (unique || density !== "SPARSE_ALL") return undefined;
  const [field, name, ...others] = fields;
  if (!field || isName(field) || others.length > 0 || apiScope !== "ANY_API") return undefined;
  if (!field.order && !field.arrayConfig) return undefined;
  return !name || (isName(name) && name.order === (field.order ?? "ASCENDING")) ? field : undefined;
}

const isSearchIndex = ({ fields }: IndexSpec) => fields.some(({ searchConfig }) => searchConfig);

function densityOf(index: IndexSpec, enterprise: boolean) {
  return isSearchIndex(index) ? "SPARSE_ANY" : (index.density ?? (enterprise ? "DENSE" : "SPARSE_ALL"));
}

/**
 * The language settings that the server may list for a text index. No language is listed as `und`, though
 * the API reference says that a MongoDB-compatible index takes English. Tags have no letter case.
 */
function languageSettings({ fields, apiScope, searchIndexOptions }: IndexSpec): string[][] {
  if (!fields.some(({ searchConfig }) => searchConfig?.textSpec)) return [[]];
  const { textLanguage, textLanguageOverrideFieldPath } = searchIndexOptions ?? {};
  const defaults = apiScope === "MONGODB_COMPATIBLE_API" ? ["und", "en"] : ["und"];
  const languages = textLanguage ? [textLanguage.toLowerCase()] : defaults;
  return languages.map((language) => [language, textLanguageOverrideFieldPath || "language"]);
}

/** Whether two specs stand for one index, once the database's defaults are filled in. */
export function isSameIndex(a: IndexSpec, b: IndexSpec, enterprise: boolean): boolean {
  if (a.collectionGroup !== b.collectionGroup) return false;
  const forms = (index: IndexSpec) =>
    (enterprise ? [index.fields] : withImpliedName(index.fields)).flatMap((fields) =>
      languageSettings(index).map((language) => [
        index.queryScope,
        index.apiScope ?? "ANY_API",
        densityOf(index, enterprise),
        index.multikey ?? false,
        index.unique ?? false,
        language,
        fields.map((field) => [formatIndexField(field), field.searchConfig]),
      ]),
    );
  const others = forms(b);
  return forms(a).some((form) => others.some((other) => isDeepStrictEqual(form, other)));
}

/** A message without the fields that hold a default, which the client fills in and a file leaves out. */
export function withoutDefaults<Message extends object>(message: Message): Message {
  return JSON.parse(JSON.stringify(message, (_, value) => value || undefined));
}

/** An index as it is printed, with its fields as `--field` takes them. */
export function indexRecord({ collectionGroup, queryScope, fields, density, ...options }: IndexSpec) {
  return {
    collection: collectionGroup,
    scope: queryScope,
    fields: fields.map(formatIndexField),
    density: density === "SPARSE_ALL" ? undefined : density,
    ...options,
  };
}
