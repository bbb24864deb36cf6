import { QuiverError, usageError } from "../../../base/error.ts";
import { type ExactJson, ExactNumber, type ExactObject } from "../../../base/json/json.ts";
import { didYouMean } from "../../../base/nearest.ts";
import { type FieldPath, formatFieldPath } from "../field-path.ts";
import { isDocumentPath, parseDocumentPath, RESOURCE_NAME } from "../paths.ts";
import { parseTimestamp } from "../timestamp.ts";
import { doubleValue, type Fields, type Value } from "../wire.ts";
import { put, vectorValue } from "./fields.ts";
import { LARGEST_ENTERPRISE_DOCUMENT } from "./limits.ts";

export interface Dialect {
  /** The database's documents root, which a short reference is relative to. */
  root: string;
  /** `--plain`: an object is a map, whatever its keys. */
  plain?: boolean;
}

export const INT64_MAX = 2n ** 63n - 1n;
export const INT64_MIN = -(2n ** 63n);
const LONGEST_VECTOR = 2048;
const LONG_ARRAY = 10_000;
const MOST_SHARED = 100_000;

export const TRANSFORM_TAGS = [
  "$serverTimestamp",
  "$delete",
  "$increment",
  "$maximum",
  "$minimum",
  "$arrayUnion",
  "$arrayRemove",
];

const VALUE_FORMS: Record<string, string> = {
  $double: '{"$double":"NaN"}, with "NaN", "Infinity", "-Infinity" or a number',
  $timestamp: '{"$timestamp":"2026-01-02T03:04:05Z"}',
  $reference: '{"$reference":"users/ada"}',
  $geo: '{"$geo":{"lat":1.5,"lng":2.5}}, with lat within ±90 and lng within ±180',
  $bytes: '{"$bytes":"AAE="}, in base64',
  $vector: `{"$vector":[0.1,0.2]}, with up to ${LONGEST_VECTOR} numbers`,
  $map: '{"$map":{"$key":"value"}}',
};

export function fieldError(at: FieldPath, problem: string, hint: string): QuiverError {
  return usageError(at.length > 0 ? `field ${formatFieldPath(at)}: ${problem}` : problem, hint);
}

/** An object with one key that starts with `$`. `$elided` counts even in plain JSON, so that it is refused. */
export function tagOf(json: ExactJson, { plain }: Dialect): [name: string, content: ExactJson] | undefined {
  const entry = json instanceof Map && json.size === 1 ? json.entries().next().value : undefined;
  return entry && (plain ? entry[0] === "$elided" : entry[0].startsWith("$")) ? entry : undefined;
}

/** The members of a map, looking through `$map`. Undefined for any other value. */
export function membersOf(json: ExactJson, dialect: Dialect): ExactObject | undefined {
  const tag = tagOf(json, dialect);
  const content = tag?.[0] === "$map" ? tag[1] : tag ? undefined : json;
  return content instanceof Map ? content : undefined;
}

function readDouble({ source }: ExactNumber): Value {
  if (Number.isFinite(Number(source))) return doubleValue(Number(source));
  throw usageError(
    `${source.slice(0, 40)} is too large for a double`,
    'Store it as a string, or as {"$double":"Infinity"}.',
  );
}

function readNumber(number: ExactNumber): Value {
  if (/[.eE]/.test(number.source) || number.source.length > 20) return readDouble(number);
  // Most integers are short and already in their one spelling, so an array of millions needs no second text.
  if (/^[1-9]\d{0,17}$/.test(number.source)) return { integerValue: number.source };
  const integer = BigInt(number.source);
  return integer >= INT64_MIN && integer <= INT64_MAX
    ? { integerValue: String(integer) }
    : readDouble(number);
}

/** A full name has an odd number of parts and a document's path an even one, so neither passes for the other. */
function readReference(text: string, root: string): Value {
  const [, otherRoot, path] = (isDocumentPath(text) ? undefined : RESOURCE_NAME.exec(text)) ?? [];
  return { referenceValue: `${otherRoot ?? root}/${parseDocumentPath(path ?? text)}` };
}

function readBytes(text: string): Value | undefined {
  const bytesValue = Buffer.from(text, "base64").toString("base64");
  // Buffer skips what it does not understand, so the text must match what it made of it.
  const normal = (base64: string) =>
    base64
      .replace(/={1,2}$/, "")
      .replaceAll("-", "+")
      .replaceAll("_", "/");
  return normal(bytesValue) === normal(text) ? { bytesValue } : undefined;
}

function readGeo(content: ExactObject): Value | undefined {
  const [latitude, longitude] = [content.get("lat"), content.get("lng")].map((degrees) =>
    degrees instanceof ExactNumber ? Number(degrees.source) : Number.NaN,
  );
  const inRange = Math.abs(latitude ?? Number.NaN) <= 90 && Math.abs(longitude ?? Number.NaN) <= 180;
  return inRange && content.size === 2 ? { geoPointValue: { latitude, longitude } } : undefined;
}

function readAnyDouble(content: ExactJson | undefined): Value | undefined {
  if (content instanceof ExactNumber) return readDouble(content);
  return content === "NaN" || content === "Infinity" || content === "-Infinity"
    ? { doubleValue: content }
    : undefined;
}

function readVector(items: ExactJson[]): Value | undefined {
  const values = items.flatMap(
    (item) => readAnyDouble(item instanceof Map ? item.get("$double") : item) ?? [],
  );
  return values.length === items.length && items.length <= LONGEST_VECTOR ? vectorValue(values) : undefined;
}

/** Undefined where the content does not fit the tag. */
function readTagContent(name: string, content: ExactJson, { root }: Dialect): Value | undefined {
  if (name === "$double") return readAnyDouble(content);
  if (name === "$geo") return content instanceof Map ? readGeo(content) : undefined;
  if (name === "$vector") return Array.isArray(content) ? readVector(content) : undefined;
  if (typeof content !== "string") return undefined;
  if (name === "$timestamp") return { timestampValue: parseTimestamp(content) };
  if (name === "$reference") return readReference(content, root);
  return name === "$bytes" ? readBytes(content) : undefined;
}

function tagError(name: string): QuiverError {
  const form = VALUE_FORMS[name];
  if (form) return usageError(`this is not a valid ${name}`, `Write it like ${form}.`);
  if (name === "$elided") {
    return usageError(
      "$elided stands for a value that was too large to print",
      "Read the document again with --full.",
    );
  }
  if (TRANSFORM_TAGS.includes(name)) {
    return usageError(
      `${name} cannot be used here`,
      "It works only as a field's value in a write, outside any array.",
    );
  }
  const suggestion = didYouMean(name, [...Object.keys(VALUE_FORMS), ...TRANSFORM_TAGS]);
  return usageError(
    `unknown tag ${JSON.stringify(name)}`,
    `${suggestion}To store such a map, wrap it in {"$map":…} or add --plain.`,
  );
}

export function checkText(text: string, at: FieldPath): string {
  if (text.isWellFormed()) return text;
  throw fieldError(
    at,
    "the text holds half of a surrogate pair",
    "Fix the \\u escape, or store the data as $bytes.",
  );
}

function readScalar(json: ExactJson, dialect: Dialect): Value {
  if (json instanceof ExactNumber) return readNumber(json);
  const [name = "", content = null] = tagOf(json, dialect) ?? [];
  const value = readTagContent(name, content, dialect);
  if (!value) throw tagError(name);
  return value;
}

/** A floor under what Firestore counts for a value, known without building it. */
function leastBytes(json: ExactJson): number {
  if (typeof json === "string") return json.length + 1;
  return json instanceof ExactNumber ? 8 : 0;
}

/** In a long array, items that repeat share one value, since a million of them take little text and much memory. */
function readItems(items: ExactJson[], dialect: Dialect, at: FieldPath): Value[] {
  if (items.length < LONG_ARRAY) return items.map((item) => readValue(item, dialect, at));
  if (items.reduce((sum: number, item) => sum + leastBytes(item), 0) > LARGEST_ENTERPRISE_DOCUMENT) {
    const hint = "Split it among several documents.";
    throw fieldError(
      at,
      `the array takes more than ${LARGEST_ENTERPRISE_DOCUMENT} bytes, which no document holds`,
      hint,
    );
  }
  const known = new Map<ExactJson | undefined, Value>();
  return items.map((item) => {
    const key = item instanceof Map && item.size === 0 ? undefined : item;
    const value = known.get(key) ?? readValue(item, dialect, at);
    if (known.size < MOST_SHARED) known.set(key, value);
    return value;
  });
}

/** Our typed JSON as a Firestore value. `at` names the field in errors. */
export function readValue(json: ExactJson, dialect: Dialect, at: FieldPath = []): Value {
  if (json === null) return { nullValue: null };
  if (typeof json === "string") return { stringValue: checkText(json, at) };
  if (typeof json === "boolean") return { booleanValue: json };
  if (Array.isArray(json)) {
    if (json.some((item) => Array.isArray(item) || tagOf(item, dialect)?.[0] === "$vector")) {
      const hint = 'Wrap the inner one in a map: [{"items":[1,2]}]';
      throw fieldError(at, "Firestore cannot hold a vector or an array directly inside an array", hint);
    }
    return { arrayValue: { values: readItems(json, dialect, at) } };
  }
  const members = membersOf(json, dialect);
  if (members) {
    const fields: Fields = {};
    for (const [name, item] of members)
      put(fields, checkText(name, at), readValue(item, dialect, [...at, name]));
    return { mapValue: { fields } };
  }
  try {
    return readScalar(json, dialect);
  } catch (error) {
    throw error instanceof QuiverError ? fieldError(at, error.message, error.hint) : error;
  }
}
