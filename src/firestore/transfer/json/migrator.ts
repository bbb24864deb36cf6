import { QuiverError } from "../../../base/error.ts";
import { type ExactJson, ExactNumber, parseExactJson } from "../../../base/json/json.ts";
import { malformed } from "./convert.ts";
import type { JsonFormat } from "./format.ts";
import { nestedRecords } from "./nested.ts";
import { nodeValue, required, textTag } from "./sdk-values.ts";

const ENCODED = /^\{"type":"(number|bool|timestamp|geopoint|ref|null)"(?:,"data":(.+))?\}$/s;

function parseData(text: string, type: string): ExactJson {
  try {
    return parseExactJson(text);
  } catch (error) {
    throw error instanceof QuiverError ? malformed(type) : error;
  }
}

/** Every value but a string is JSON inside a string. */
function decodeText(text: string): ExactJson | undefined {
  const [, type, content] = ENCODED.exec(text) ?? [];
  if (type === "null") return null;
  if (type === undefined || content === undefined) return undefined;
  const data = parseData(content, type);
  // `JSON.stringify` writes null for NaN and the infinities, and the tool reads that back as null.
  if (type === "number")
    return required(data instanceof ExactNumber || data === null ? data : undefined, type);
  if (type === "bool") return required(typeof data === "boolean" ? data : undefined, type);
  if (type === "ref") return required(textTag("$reference", data), type);
  return required(
    type === "timestamp" ? (textTag("$timestamp", data) ?? nodeValue(data)) : nodeValue(data),
    type,
  );
}

/** The tool does not know the SDK's `Timestamp`, and encodes its two numbers one by one. */
function decode(json: ExactJson): ExactJson | undefined {
  if (!(json instanceof Map) || !json.has("_seconds")) return nodeValue(json);
  const part = (item: ExactJson) => (typeof item === "string" ? (decodeText(item) ?? item) : item);
  return nodeValue(new Map(json.entries().map(([key, item]) => [key, part(item)])));
}

export const migrator: JsonFormat = {
  title: "an export of firestore-migrator",
  recognises: ({ markers }) => markers.has("migrator"),
  records: (input) =>
    nestedRecords(input, {
      spelling: { decode, decodeText },
      collectionPrefix: "collection:",
      idKeys: ["doc_id"],
    }),
};
