import { type ExactJson, ExactNumber, type ExactObject } from "../../../base/json/json.ts";
import { isDocumentPath } from "../../shared/paths.ts";
import { localName } from "./convert.ts";

/** Where scripts put a document's id among its fields. One with an underscore was chosen to leave `id` free. */
export const ID_KEYS = ["__id__", "_docId", "_id", "id"];
const ENVELOPE_ID_KEYS = [...ID_KEYS, "docId", "doc_id", "documentId"];
const ENVELOPE_KEY = /^_?(data|path|ref|exists|(create|update|read)Time|sub_?collections|collections)$/i;

/** What a script writes around a document's fields, such as `{"id":…,"data":{…}}`. */
export interface Envelope {
  id?: string;
  path?: string;
  /** Undefined for a document that did not exist. */
  fields?: ExactObject;
}

export function idText(json: ExactJson | undefined): string | undefined {
  if (json instanceof ExactNumber) return /^-?\d+$/.test(json.source) ? json.source : undefined;
  return typeof json === "string" ? json : undefined;
}

/** A document's path, where it ends in the id that stands beside it. */
export function pathWithId(json: ExactJson | undefined, id: string | undefined): string | undefined {
  const path = typeof json === "string" ? localName(json).replace(/^\//, "") : "";
  return id !== undefined && isDocumentPath(path) && path.endsWith(`/${id}`) ? path : undefined;
}

/**
 * The envelope that a record is, if it is one. Under a `key`, a lone `data` is more likely a field, unless
 * the record `hasChildren` beside it.
 */
export function envelopeOf(record: ExactObject, key?: string, hasChildren = false): Envelope | undefined {
  const data = record.has("_data") ? record.get("_data") : record.get("data");
  if (!(data instanceof Map || data === null)) return undefined;
  if (!record.keys().every((name) => ENVELOPE_KEY.test(name) || ENVELOPE_ID_KEYS.includes(name)))
    return undefined;
  const id = ENVELOPE_ID_KEYS.map((name) => idText(record.get(name))).find((text) => text !== undefined);
  const isMarked = record.has("_data") || hasChildren || (id !== undefined && id === (key ?? id));
  if (!isMarked) return undefined;
  const path = pathWithId(record.get("path") ?? record.get("_path") ?? record.get("ref"), id ?? key);
  return { id, path, fields: record.get("exists") === false ? undefined : (data ?? undefined) };
}
