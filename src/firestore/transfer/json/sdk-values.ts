import { type ExactJson, ExactNumber, type ExactObject } from "../../../base/json/json.ts";
import { doubleTag, exactInteger, geoTag, tagged } from "../../shared/values/rest.ts";
import { hasOnly, localName, malformed, noteUnconverted, type Spelling, timestampTag } from "./convert.ts";

type Part = ExactJson | undefined;

const isNumber = (json: Part) => json instanceof ExactNumber;
const isText = (json: Part) => typeof json === "string";

function timestamp(seconds: Part, nanoseconds: Part): ExactJson | undefined {
  const [whole, nanos] = [seconds, nanoseconds].map((part) =>
    isNumber(part) ? exactInteger(part.source.replace(/\.0+$/, "")) : undefined,
  );
  if (!whole || !nanos || !/^\d{1,9}$/.test(nanos.source)) return undefined;
  return timestampTag(BigInt(whole.source) * 1_000_000n + BigInt(nanos.source) / 1000n);
}

export function geopoint(latitude: Part, longitude: Part): ExactJson | undefined {
  return isNumber(latitude) && isNumber(longitude) ? geoTag(latitude, longitude) : undefined;
}

export function textTag(tag: string, text: Part): ExactJson | undefined {
  return isText(text) ? tagged(tag, tag === "$reference" ? localName(text) : text) : undefined;
}

function vector(items: Part): ExactJson | undefined {
  return Array.isArray(items) && items.length > 0 && items.every(isNumber)
    ? tagged("$vector", items)
    : undefined;
}

export function required(value: Part, what: string): ExactJson {
  if (value === undefined) throw malformed(what);
  return value;
}

/** What `JSON.stringify` makes of a value of the Node SDK. */
export function nodeValue(json: Part): ExactJson | undefined {
  if (!(json instanceof Map)) return undefined;
  if (hasOnly(json, "_seconds", "_nanoseconds"))
    return timestamp(json.get("_seconds"), json.get("_nanoseconds"));
  if (hasOnly(json, "_latitude", "_longitude"))
    return geopoint(json.get("_latitude"), json.get("_longitude"));
  if (hasOnly(json, "_values")) return vector(json.get("_values"));
  const path = json.get("_path");
  if (path instanceof Map && json.keys().every((key) => key.startsWith("_"))) {
    const segments = path.get("segments");
    return Array.isArray(segments) && segments.every(isText)
      ? tagged("$reference", segments.join("/"))
      : undefined;
  }
  const data = json.get("type") === "Buffer" && json.size === 2 ? json.get("data") : undefined;
  if (!Array.isArray(data)) return undefined;
  const bytes = data.map((item) => (isNumber(item) && /^\d+$/.test(item.source) ? Number(item.source) : 256));
  return bytes.every((byte) => byte < 256)
    ? tagged("$bytes", Buffer.from(bytes).toString("base64"))
    : undefined;
}

/** The web SDK names each type, from version 11.10 on. */
function webValue(json: ExactObject): ExactJson | undefined {
  const type = json.get("type");
  const has = (...keys: string[]) => hasOnly(json, "type", ...keys);
  if (type === "firestore/timestamp/1.0" && has("seconds", "nanoseconds"))
    return required(timestamp(json.get("seconds"), json.get("nanoseconds")), type);
  if (type === "firestore/geoPoint/1.0" && has("latitude", "longitude"))
    return required(geopoint(json.get("latitude"), json.get("longitude")), type);
  if (type === "firestore/documentReference/1.0" && has("referencePath"))
    return required(textTag("$reference", json.get("referencePath")), type);
  if (type === "firestore/bytes/1.0" && has("bytes"))
    return required(textTag("$bytes", json.get("bytes")), type);
  if (type === "firestore/vectorValue/1.0" && has("vectorValues"))
    return required(vector(json.get("vectorValues")), type);
  return undefined;
}

/** node-firestore-import-export's `{"__datatype__":…,"value":…}`. */
function datatypeValue(type: Part, value: Part): ExactJson | undefined {
  if (type === "documentReference") return textTag("$reference", value);
  if (type === "timestamp") return textTag("$timestamp", value) ?? nodeValue(value);
  return type === "geopoint" ? nodeValue(value) : undefined;
}

/** firebase-tools' `{"__type__":…,"value":…}`, and Firestore's own form of a vector. */
function typeValue(type: Part, value: Part): ExactJson | undefined {
  if (type === "Timestamp") return textTag("$timestamp", value);
  if (type === "Reference") return textTag("$reference", value);
  if (type === "__vector__") return Array.isArray(value) ? tagged("$vector", value) : undefined;
  if (type !== "GeoPoint" || !Array.isArray(value) || value.length !== 2) return undefined;
  // REST leaves out a coordinate of 0, and the tool then writes null.
  const [latitude, longitude] = value.map((degrees) => degrees ?? new ExactNumber("0"));
  return geopoint(latitude, longitude);
}

/** Values under names that Firestore reserves, which therefore cannot be anyone's data. */
export function reservedValue(json: ExactObject): ExactJson | undefined {
  const [first = ""] = json.keys();
  if (json.size > 2 || !(first.startsWith("__") || first === "value")) return undefined;
  if (json.has("__datatype__"))
    return required(datatypeValue(json.get("__datatype__"), json.get("value")), "__datatype__ value");
  if (json.has("__type__"))
    return required(typeValue(json.get("__type__"), json.get("value")), "__type__ value");
  if (json.has("__lat__")) return required(geopoint(json.get("__lat__"), json.get("__lon__")), "__lat__");
  if (json.size !== 1) return undefined;
  if (first === "__time__") return required(textTag("$timestamp", json.get(first)), first);
  if (first === "__ref__") return required(textTag("$reference", json.get(first)), first);
  if (first === "__bytes__") return required(textTag("$bytes", json.get(first)), first);
  return first === "__double__" ? required(doubleTag(json.get(first)), first) : undefined;
}

/** Any value that is marked as typed, as scripts and tools built on the SDKs write them. */
export function markedValue(json: ExactObject): ExactJson | undefined {
  return json.size > 4 ? undefined : (nodeValue(json) ?? webValue(json) ?? reservedValue(json));
}

/** An older web SDK, and many scripts, write typed values in forms that an ordinary map may have too. */
function isLookalike(json: ExactObject): boolean {
  if (hasOnly(json, "seconds", "nanoseconds") || hasOnly(json, "latitude", "longitude")) return true;
  return json.size === 1 && json.keys().some((key) => /^(string|integer|timestamp|map)Value$/.test(key));
}

export const SDK_SPELLING: Spelling = {
  decode(json, findings) {
    const value = markedValue(json);
    if (value === undefined && isLookalike(json)) noteUnconverted(json, findings);
    return value;
  },
};
