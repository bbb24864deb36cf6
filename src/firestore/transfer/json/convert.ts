import { QuiverError } from "../../../base/error.ts";
import type { ExactJson, ExactObject } from "../../../base/json/json.ts";
import { RESOURCE_NAME } from "../../shared/paths.ts";
import { fromMicros } from "../../shared/timestamp.ts";
import { fieldError } from "../../shared/values/read.ts";
import { literalMap, tagged } from "../../shared/values/rest.ts";
import type { Findings } from "./findings.ts";

/** The years 1 to 9999, which Firestore holds. */
const [FIRST_MICROS, LAST_MICROS] = [-62_135_596_800_000_000n, 253_402_300_799_999_999n];

const TYPE_KEY = /^_+((data)?type|timestamp|seconds|latitude)_*$/i;

const KINDS: Record<string, string> = {
  $timestamp: "timestamp",
  $reference: "reference",
  $geo: "geopoint",
  $bytes: "byte string",
  $vector: "vector",
};

/** How a tool spells the values that JSON lacks. */
export interface Spelling {
  /** The value in our typed JSON, or undefined where it stands for itself. `at` holds array positions too. */
  decode(json: ExactObject, findings: Findings, at: readonly string[]): ExactJson | undefined;
  decodeText?(text: string): ExactJson | undefined;
  /** Set where people write the format by hand too, and may use our tags in it. */
  allowsTags?: boolean;
}

export function hasOnly(json: ExactObject, ...keys: string[]): boolean {
  return json.size === keys.length && keys.every((key) => json.has(key));
}

/** The error for a value that has a tool's marker and not its form. */
export function malformed(what: string): QuiverError {
  return fieldError([], `this is not a valid ${what}`, "Correct it in the file, or export the data again.");
}

export function timestampTag(micros: bigint): ExactObject {
  if (micros >= FIRST_MICROS && micros <= LAST_MICROS) return tagged("$timestamp", fromMicros(micros));
  throw malformed("time: Firestore holds the years 1 to 9999");
}

/** A full name as a path, so that it points into the database that imports it. With `root`, only one under that. */
export function localName(name: string, root?: string): string {
  const [, itsRoot, path = name] = RESOURCE_NAME.exec(name) ?? [];
  return root === undefined || itsRoot === root ? path : name;
}

export function noteUnconverted(json: ExactObject, findings: Findings): void {
  const keys = [...json.keys()].map((key) => key.slice(0, 40)).sort();
  findings.note(`maps of ${keys.join(", ")} are in no known form of a typed value, and stay maps: #`);
}

function countTyped(json: ExactJson, findings: Findings): ExactJson {
  const kind = json instanceof Map && KINDS[json.keys().next().value ?? ""];
  if (kind) findings.convert(kind);
  return json;
}

/** Counts the typed values in what is our typed JSON already. */
export function countTags(json: ExactJson, findings: Findings): void {
  if (json instanceof Map && json.size === 1) countTyped(json, findings);
  if (json instanceof Map || Array.isArray(json)) for (const item of json.values()) countTags(item, findings);
}

/** Turns a document's fields into our typed JSON, in place. With `plain`, no map is taken for one of our tags. */
export function convertFields(
  fields: ExactObject,
  spelling: Spelling,
  findings: Findings,
  plain?: boolean,
): ExactObject {
  const at: string[] = [];
  const keepsTags = spelling.allowsTags && !plain;

  function convertMembers(members: ExactObject): ExactObject {
    for (const [name, item] of members) {
      at.push(name);
      const converted = convert(item);
      if (converted !== item) members.set(name, converted);
      at.pop();
    }
    return keepsTags ? members : literalMap(members);
  }

  function convert(json: ExactJson): ExactJson {
    if (typeof json === "string") {
      const decoded = spelling.decodeText?.(json);
      return decoded === undefined ? json : countTyped(decoded, findings);
    }
    if (json instanceof Map) {
      const decoded = spelling.decode(json, findings, at);
      if (decoded !== undefined) return countTyped(decoded, findings);
      if (json.size <= 4 && json.keys().some((key) => TYPE_KEY.test(key))) noteUnconverted(json, findings);
      return convertMembers(json);
    }
    if (!Array.isArray(json)) return json;
    for (const [index, item] of json.entries()) {
      at.push(String(index));
      json[index] = convert(item);
      at.pop();
    }
    return json;
  }

  try {
    return convertMembers(fields);
  } catch (error) {
    throw error instanceof QuiverError ? fieldError(at, error.message, error.hint) : error;
  }
}
