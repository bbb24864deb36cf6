import { QuiverError } from "../../../base/error.ts";
import type { ExactJson, ExactObject } from "../../../base/json/json.ts";
import { isDocumentPath, splitPath } from "../../shared/paths.ts";
import type { ReadOptions } from "../reader.ts";
import { markedValue } from "./sdk-values.ts";
import type { Survey } from "./survey.ts";

/** What scripts call the facts about an export that they put beside its collections. */
const ABOUT_THE_EXPORT =
  /^[_$]*(meta.*|info|(export|backup|project|database|generated|total).*|.*(count|version)|created_?at|time(stamp)?|date|source|stats|summary|schema)$/i;
/** Fewer names may hold an object, since `projects` with one bad record must not be passed over. */
const GROUPED_FACTS = /^[_$]*((export|backup)?_?(meta(data)?|info)|database|source|stats|summary|counts)_*$/i;
const ABOUT_THE_COLLECTION = /^(collection.*|name|id|path|size)$/i;
const WRAPPER = /^_*(collections|data|firestore.*|database)$/i;

function isTypedValue(json: ExactObject): boolean {
  if (json.size === 1 && json.keys().every((key) => key.startsWith("$") && key !== "$map")) return true;
  try {
    return markedValue(json) !== undefined;
  } catch (error) {
    return error instanceof QuiverError;
  }
}

const isDocument = (json: ExactJson) => json instanceof Map && !isTypedValue(json);

/** The key that holds the documents, in a collection such as `{"count":2,"documents":[…]}`. */
export function documentsKey(json: ExactJson | undefined): string | undefined {
  if (!(json instanceof Map)) return undefined;
  const key = ["documents", "docs"].find((name) => json.has(name));
  const documents = key === undefined ? undefined : json.get(key);
  if (documents === undefined || sizeOf(documents) === undefined) return undefined;
  const others = [...json].filter(([name]) => name !== key);
  const areFacts = others.every(
    ([name, value]) => !isDocument(value) && (ABOUT_THE_EXPORT.test(name) || ABOUT_THE_COLLECTION.test(name)),
  );
  return areFacts && (others.length > 0 || Array.isArray(documents)) ? key : undefined;
}

/** How many documents a sampled value holds, or undefined if it is no collection. */
function sizeOf(json: ExactJson): number | undefined {
  if (!(json instanceof Map || Array.isArray(json))) return undefined;
  const key = documentsKey(json);
  if (key !== undefined && json instanceof Map) return sizeOf(json.get(key) ?? null);
  const items = [...json.values()].filter((item) => item !== null);
  return items.every(isDocument) ? items.length : undefined;
}

export function isMetadata(key: string, json: ExactJson | undefined): boolean {
  if (json === undefined) return false;
  if (sizeOf(json) !== undefined) return false;
  if (json instanceof Map && !isTypedValue(json)) return GROUPED_FACTS.test(key);
  if (Array.isArray(json) && json.some(isDocument)) return false;
  // `collections` may list their names, or count them.
  return ABOUT_THE_EXPORT.test(key) || key === "collections";
}

function contentOf(root: ExactObject): [string, ExactJson][] {
  return [...root].filter(([key, json]) => !isMetadata(key, json));
}

/** The key that holds all the collections, as in `{"exportedAt":…,"collections":{…}}`. */
export function wrapperKey(root: ExactObject): string | undefined {
  const content = contentOf(root);
  const [[key, inner] = ["", null]] = content;
  if (content.length !== 1 || !WRAPPER.test(key) || !(inner instanceof Map)) return undefined;
  const collections = contentOf(inner);
  return collections.length > 0 && collections.every(([, json]) => sizeOf(json) !== undefined)
    ? key
    : undefined;
}

/** The top-level keys that hold a collection of one document or more. */
export function collectionKeys(root: ExactObject): string[] {
  return contentOf(root).flatMap(([key, json]) => (sizeOf(json) ? [key] : []));
}

/** Whether the file's top-level keys look like collections, and not like the ids of documents. */
export function looksLikeDump({ first, isObject }: Survey): boolean {
  if (!isObject) return false;
  if (wrapperKey(first) !== undefined) return true;
  const content = contentOf(first);
  if (content.length > 0 && content.every(([key, json]) => isDocumentPath(key) && json instanceof Map))
    return true;
  const sizes = content.map(([, json]) => sizeOf(json));
  if (content.some(([, json], index) => Array.isArray(json) && sizes[index] !== undefined)) return true;
  const filled = sizes.filter(Boolean).length;
  const others = sizes.filter((size) => size === undefined).length;
  return filled > 0 && (filled >= others || sizes.some((size = 0) => size > 1));
}

/** Whether the file is a list whose records look like whole collections, a layout that no reader takes. */
export function listsCollections({ first, isObject }: Survey): boolean {
  if (isObject || first.size === 0) return false;
  return documentsKey(first) !== undefined || collectionKeys(first).length === first.size;
}

/**
 * Whether to read the file as a whole database. With `--into`, an object of objects has a second meaning,
 * one document for each key, which holds unless something rules it out.
 */
export async function isDump(survey: Survey, { into, only = [] }: ReadOptions): Promise<boolean> {
  if (!looksLikeDump(survey)) return false;
  if (into === undefined || only.length > 0) return true;
  const { first, markers } = survey;
  const content = contentOf(first);
  if (collectionKeys(first).some((key) => key === into || key === splitPath(into).id)) return true;
  if (markers.has("subCollection") && content.every(([, json]) => sizeOf(json) !== undefined))
    return !content.some(([, json]) => json instanceof Map && json.has("subCollection"));
  const holdsDocumentsOnly = first
    .entries()
    .every(([name, json]) => json instanceof Map && !name.includes("/"));
  return !holdsDocumentsOnly && (await survey.layout()) === "json";
}
