import { parseExactJson, printableJson } from "../../../base/json/json.ts";
import { typeOf, type ValueType } from "../../shared/values/fields.ts";
import { printValue } from "../../shared/values/print.ts";
import { readValue } from "../../shared/values/read.ts";
import { doubleValue, type Value } from "../../shared/wire.ts";
import { fixedWidthTime, shortTime } from "./times.ts";

/**
 * A Firestore value inside SQLite. Integers, doubles and strings are SQLite's own. Every other value is a
 * blob whose first byte is its tag, so its type follows it through subqueries, groups and windows.
 */
export type Cell = null | bigint | number | string | Uint8Array;

/** In the order in which they sort. `null` and `remove` stand for a stored null and for `remove()`. */
const TAGS = [
  ...["null", "boolean", "nan", "timestamp", "bytes", "reference"],
  ...["geo", "array", "vector", "map", "remove"],
] as const;
export type Tag = (typeof TAGS)[number];

/** Sets of types, as bits. `json` is a map, an array, a vector or a geopoint. */
export const Type = {
  integer: 1,
  double: 2,
  number: 3,
  string: 4,
  native: 7,
  boolean: 8,
  nan: 16,
  timestamp: 32,
  bytes: 64,
  reference: 128,
  json: 256,
  any: 511,
} as const;

export function tagged(tag: Tag, content: string): Uint8Array {
  return Buffer.from(String.fromCharCode(TAGS.indexOf(tag)) + content);
}

export const TRUE = tagged("boolean", "1");
export const FALSE = tagged("boolean", "0");
export const STORED_NULL = tagged("null", "");
export const REMOVE = tagged("remove", "");
const NOT_A_NUMBER = tagged("nan", "");

export function bytesCell(bytes: Uint8Array): Uint8Array {
  return Buffer.concat([tagged("bytes", ""), bytes]);
}

export function tagOf(cell: Cell): Tag | undefined {
  return cell instanceof Uint8Array ? TAGS[cell[0] ?? 0] : undefined;
}

export function contentOf(cell: Uint8Array, encoding: BufferEncoding = "utf8"): string {
  return Buffer.from(cell.buffer, cell.byteOffset, cell.length).toString(encoding, 1);
}

export function typeNameOf(cell: Cell): ValueType {
  if (typeof cell === "string") return "string";
  if (typeof cell === "bigint") return "integer";
  const tag = tagOf(cell);
  if (typeof cell === "number" || tag === "nan") return "double";
  return tag === undefined || tag === "remove" ? "null" : tag;
}

export function typeBitOf(cell: Cell): number {
  if (tagOf(cell) === "nan") return Type.nan;
  const name = typeNameOf(cell);
  if (name === "null") return 0;
  return name === "geo" || name === "array" || name === "vector" || name === "map" ? Type.json : Type[name];
}

export function doubleCell(number: number): Cell {
  return Number.isNaN(number) ? NOT_A_NUMBER : number;
}

export function cellOf(value: Value, root: string): Cell {
  const type = typeOf(value);
  switch (type) {
    case "null":
      return null;
    case "string":
      return value.stringValue ?? "";
    case "integer":
      return BigInt(value.integerValue ?? 0);
    case "double":
      return doubleCell(Number(value.doubleValue));
    case "boolean":
      return value.booleanValue ? TRUE : FALSE;
    case "timestamp":
      return tagged(type, fixedWidthTime(value.timestampValue ?? ""));
    case "bytes":
      return bytesCell(Buffer.from(value.bytesValue ?? "", "base64"));
    case "reference": {
      const name = value.referenceValue ?? "";
      return tagged(type, name.startsWith(`${root}/`) ? name.slice(root.length + 1) : name);
    }
    default:
      return tagged(type, JSON.stringify(printValue(value, root)));
  }
}

/** A cell in our typed JSON, ready for `JSON.stringify`. */
export function printCell(cell: Cell): unknown {
  if (typeof cell === "bigint") return printValue({ integerValue: String(cell) }, "");
  if (typeof cell === "number") return printValue(doubleValue(cell), "");
  if (!(cell instanceof Uint8Array)) return cell;
  switch (tagOf(cell)) {
    case "null":
      return null;
    case "boolean":
      return contentOf(cell) === "1";
    case "nan":
      return { $double: "NaN" };
    case "timestamp":
      return { $timestamp: shortTime(contentOf(cell)) };
    case "bytes":
      return { $bytes: contentOf(cell, "base64") };
    case "reference":
      return { $reference: contentOf(cell) };
    default:
      return printableJson(parseExactJson(contentOf(cell)));
  }
}

export function jsonOf(cell: Cell): string {
  const isJson = cell instanceof Uint8Array && typeBitOf(cell) === Type.json;
  return isJson ? contentOf(cell) : JSON.stringify(printCell(cell));
}

/** The value to store. It fails for one that Firestore cannot hold. */
export function storedValue(cell: Cell, root: string): Value {
  return readValue(parseExactJson(jsonOf(cell)), { root });
}

const TYPED_JSON = /^\{"\$(double|timestamp|reference|geo|bytes|vector)":/;

/** The cell for typed JSON without white space, as SQLite's functions write it. */
export function cellOfJson(json: string, root: string): Cell {
  if (json.startsWith("[")) return tagged("array", json);
  if (json.startsWith("{") && !TYPED_JSON.test(json)) return tagged("map", json);
  const parsed = parseExactJson(json);
  return parsed instanceof Map && parsed.size > 1
    ? tagged("map", json)
    : cellOf(readValue(parsed, { root }), root);
}

/** What SQLite's own functions and operators are given: 1 or 0, ISO text, a path, JSON text. */
export function plainOf(cell: Cell): Cell {
  if (!(cell instanceof Uint8Array)) return cell;
  switch (tagOf(cell)) {
    case "boolean":
      return BigInt(contentOf(cell));
    case "nan":
      return null;
    case "timestamp":
      return shortTime(contentOf(cell));
    case "bytes":
      return cell.subarray(1);
    default:
      return contentOf(cell);
  }
}

export function sqlLiteral(cell: Cell): string {
  if (cell === null) return "NULL";
  if (cell instanceof Uint8Array) return `x'${Buffer.from(cell).toString("hex")}'`;
  if (typeof cell === "string") return `('${cell.replaceAll("'", "''").replaceAll("\0", "'||char(0)||'")}')`;
  if (typeof cell === "bigint") return `(${cell})`;
  return `(${Number.isFinite(cell) ? jsonOf(cell) : `${Math.sign(cell)}e999`})`;
}
