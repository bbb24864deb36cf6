import { type QuiverError, usageError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { pathOf } from "../paths.ts";
import type { Fields, Value } from "../wire.ts";
import { itemsOf, typeOf } from "./fields.ts";

const LARGEST_STANDARD_DOCUMENT = MIB;
export const LARGEST_ENTERPRISE_DOCUMENT = 16 * MIB;
export const SIZE_LIMITS = `Firestore's limit is ${LARGEST_STANDARD_DOCUMENT} bytes on Standard edition and ${LARGEST_ENTERPRISE_DOCUMENT} on Enterprise`;
export const SIZE_HINT = "Split it into several documents, or keep large content in Cloud Storage.";

const DEEPEST = 20;
const LONGEST_NAME_BYTES = 1500;

// Sizes follow Firestore's published rules for storage size.
const textBytes = (text: string) => Buffer.byteLength(text) + 1;
const nameBytes = (name: string) => textBytes(pathOf(name)) + 16;
const DOCUMENT_OVERHEAD = 32;

function valueBytes(value: Value, depth: number): number {
  const type = typeOf(value);
  if ((type === "map" || type === "array") && depth > DEEPEST) {
    throw usageError(
      `maps and arrays nest more than ${DEEPEST} deep`,
      "Flatten the data, or store that part as a string.",
    );
  }
  switch (type) {
    case "string":
      return textBytes(value.stringValue ?? "");
    case "bytes":
      return Buffer.byteLength(value.bytesValue ?? "", "base64");
    case "reference":
      return nameBytes(value.referenceValue ?? "");
    case "array":
      return itemsOf(value).reduce((sum, item) => sum + valueBytes(item, depth + 1), 0);
    case "vector":
      return 8 * itemsOf(value.mapValue?.fields?.value).length;
    case "map":
      return fieldsBytes(value.mapValue?.fields ?? {}, depth + 1);
    case "geo":
      return 16;
    case "null":
    case "boolean":
      return 1;
    default:
      return 8;
  }
}

/** Firestore marks its own types with reserved names: `__type__`, or the only name of an inner map. */
function nameFault(name: string, bytes: number, mayMarkType: boolean): string | undefined {
  if (name === "") return "is empty";
  if (bytes > LONGEST_NAME_BYTES) return "is too long";
  return !mayMarkType && /^__.*__$/s.test(name) ? "is reserved by Firestore" : undefined;
}

function fieldsBytes(fields: Fields, depth: number): number {
  return Object.entries(fields).reduce((sum, [name, value], _, { length }) => {
    const bytes = textBytes(name);
    const fault = nameFault(name, bytes - 1, depth > 1 && (length === 1 || name === "__type__"));
    if (fault === undefined) return sum + bytes + valueBytes(value, depth);
    throw usageError(
      `the field name ${JSON.stringify(name.slice(0, 80))} ${fault}`,
      "Rename it. A name has 1 to 1,500 bytes, and is not of the form __name__.",
    );
  }, 0);
}

function documentBytes(name: string, fields: Fields): number {
  return nameBytes(name) + fieldsBytes(fields, 1) + DOCUMENT_OVERHEAD;
}

/** Refuses a document that either edition would refuse for its size, depth or field names. */
export function checkDocument(name: string, fields: Fields): void {
  const bytes = documentBytes(name, fields);
  if (bytes > LARGEST_ENTERPRISE_DOCUMENT)
    throw usageError(`the document takes ${bytes} bytes, and ${SIZE_LIMITS}`, SIZE_HINT);
}

/** The refusal of a document that only Enterprise has room for, if it is one. */
export function standardSizeError(name: string, fields: Fields): QuiverError | undefined {
  const bytes = documentBytes(name, fields);
  if (bytes <= LARGEST_STANDARD_DOCUMENT) return undefined;
  return usageError(`the document takes ${bytes} bytes, and ${SIZE_LIMITS}`, SIZE_HINT);
}
