import { type ExactJson, ExactNumber, type ExactObject } from "../../../base/json/json.ts";
import type { FieldPath } from "../field-path.ts";
import { fieldError, INT64_MAX, INT64_MIN } from "./read.ts";

const VALUE_KEY = /^(null|boolean|integer|double|string|timestamp|bytes|reference|geoPoint|array|map)Value$/;
const DOCUMENT_KEYS = ["name", "fields", "createTime", "updateTime"];
const HINT =
  'Write each value like {"stringValue":"Ada"}, {"integerValue":"36"} or {"arrayValue":{"values":[…]}}.';
const ZERO = new ExactNumber("0");

/** Rewrites the name in a `referenceValue`. */
type Rename = (name: string) => string;

export function tagged(tag: string, content: ExactJson): ExactObject {
  return new Map([[tag, content]]);
}

/** A map in our typed JSON that is read back as one, whatever its keys. */
export function literalMap(members: ExactObject): ExactObject {
  return members.size === 1 && members.keys().every((key) => key.startsWith("$"))
    ? tagged("$map", members)
    : members;
}

export function geoTag(lat: ExactJson, lng: ExactJson): ExactObject {
  return tagged("$geo", new Map(Object.entries({ lat, lng })));
}

/** A 64-bit integer that is spelled as a number or in a string. */
export function exactInteger(json: ExactJson | undefined): ExactNumber | undefined {
  const digits = json instanceof ExactNumber ? json.source : json;
  if (typeof digits !== "string" || !/^-?\d{1,19}$/.test(digits)) return undefined;
  const integer = BigInt(digits);
  return integer >= INT64_MIN && integer <= INT64_MAX ? new ExactNumber(String(integer)) : undefined;
}

/** A double that is spelled as a number or in a string. */
export function doubleTag(json: ExactJson | undefined): ExactObject | undefined {
  if (json instanceof ExactNumber) return tagged("$double", json);
  if (typeof json !== "string") return undefined;
  if (/^(NaN|-?Infinity)$/.test(json)) return tagged("$double", json);
  return /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i.test(json)
    ? tagged("$double", new ExactNumber(json))
    : undefined;
}

/** The one member of a REST value. Google's gRPC client adds `valueType`, which names it again. */
function typedMember(json: ExactJson): [key: string, content: ExactJson] | undefined {
  if (!(json instanceof Map) || json.size !== (json.has("valueType") ? 2 : 1)) return undefined;
  return json.entries().find(([key]) => VALUE_KEY.test(key));
}

/** Whether every member is a value such as `{"stringValue":"Ada"}`, and there is one. */
export function isRestFields(json: ExactJson | undefined): boolean {
  return json instanceof Map && json.size > 0 && json.values().every(typedMember);
}

/** The `fields` of `{"name":…,"fields":{…}}`, or undefined for any other JSON. */
export function restDocumentFields(json: ExactJson | undefined): ExactObject | undefined {
  if (!(json instanceof Map) || !json.keys().every((key) => DOCUMENT_KEYS.includes(key))) return undefined;
  const fields = json.get("fields");
  if (fields === undefined) return typeof json.get("name") === "string" ? new Map() : undefined;
  // Bare fields may include one that is named `fields`.
  return fields instanceof Map && (isRestFields(fields) || !typedMember(fields)) ? fields : undefined;
}

/** The sole member that REST leaves out where it is empty. Undefined if there is any other. */
function inner(content: ExactJson, key: string, empty: ExactJson): ExactJson | undefined {
  if (!(content instanceof Map) || content.size > (content.has(key) ? 1 : 0)) return undefined;
  return content.get(key) ?? empty;
}

function readContent(key: string, content: ExactJson, rename: Rename, at: FieldPath): ExactJson | undefined {
  const text = typeof content === "string" ? content : undefined;
  switch (key) {
    case "nullValue":
      return null;
    case "booleanValue":
      return typeof content === "boolean" ? content : undefined;
    case "integerValue":
      return exactInteger(content);
    case "doubleValue":
      return doubleTag(content);
    case "stringValue":
      return text;
    case "timestampValue":
      return text === undefined ? undefined : tagged("$timestamp", text);
    case "bytesValue":
      return text === undefined ? undefined : tagged("$bytes", text);
    case "referenceValue":
      return text === undefined ? undefined : tagged("$reference", rename(text));
    case "geoPointValue":
      return content instanceof Map && content.keys().every((name) => /^(lat|long)itude$/.test(name))
        ? geoTag(content.get("latitude") ?? ZERO, content.get("longitude") ?? ZERO)
        : undefined;
    case "arrayValue": {
      const values = inner(content, "values", []);
      return Array.isArray(values) ? values.map((item) => fromRestValue(item, rename, at)) : undefined;
    }
    default: {
      const fields = inner(content, "fields", new Map());
      return fields instanceof Map ? fromRestFields(fields, rename, at) : undefined;
    }
  }
}

function fromRestValue(json: ExactJson, rename: Rename, at: FieldPath): ExactJson {
  const member = typedMember(json);
  if (!member) throw fieldError(at, "this is not a value in REST's typed form", HINT);
  const value = readContent(...member, rename, at);
  if (value === undefined) throw fieldError(at, `this is not a valid ${member[0]}`, HINT);
  return value;
}

/** Fields in REST's typed form, as our typed JSON. */
export function fromRestFields(
  fields: ExactObject,
  rename: Rename = (name) => name,
  at: FieldPath = [],
): ExactObject {
  return literalMap(
    new Map(fields.entries().map(([name, json]) => [name, fromRestValue(json, rename, [...at, name])])),
  );
}
