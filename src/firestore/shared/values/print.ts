import { pathOf } from "../paths.ts";
import { parseTimestamp } from "../timestamp.ts";
import type { Document, Fields, Value } from "../wire.ts";
import { itemsOf, put, typeOf } from "./fields.ts";

/** Up to this many characters, every integer is a safe JavaScript number. */
const SAFE_DIGITS = 15;

function printDouble(number: number): unknown {
  if (!Number.isFinite(number)) return { $double: String(number) };
  if (Object.is(number, -0)) return JSON.rawJSON("-0.0");
  return /[.e]/.test(String(number)) ? number : JSON.rawJSON(`${number}.0`);
}

/** A value in our typed JSON, ready for `JSON.stringify`. `root` is the database's documents root. */
export function printValue(value: Value, root: string): unknown {
  switch (typeOf(value)) {
    case "null":
      return null;
    case "boolean":
      return value.booleanValue;
    case "string":
      return value.stringValue;
    case "integer": {
      const digits = String(value.integerValue);
      return digits.length > SAFE_DIGITS ? JSON.rawJSON(digits) : Number(digits);
    }
    case "double":
      return printDouble(Number(value.doubleValue));
    case "timestamp":
      return { $timestamp: parseTimestamp(value.timestampValue ?? "") };
    case "bytes":
      return { $bytes: value.bytesValue };
    case "reference": {
      const name = value.referenceValue ?? "";
      return { $reference: name.startsWith(`${root}/`) ? pathOf(name) : name };
    }
    case "geo":
      return { $geo: { lat: value.geoPointValue?.latitude ?? 0, lng: value.geoPointValue?.longitude ?? 0 } };
    case "vector":
      return { $vector: itemsOf(value.mapValue?.fields?.value).map((item) => printValue(item, root)) };
    case "array":
      return itemsOf(value).map((item) => printValue(item, root));
    case "map":
      return printFields(value.mapValue?.fields, root);
  }
}

/** A map's fields in a fixed order, so that equal data prints as equal text. */
function printMembers(fields: Fields | undefined, root: string): Record<string, unknown> {
  const printed: Record<string, unknown> = {};
  for (const name of Object.keys(fields ?? {}).sort())
    put(printed, name, printValue(fields?.[name] ?? {}, root));
  return printed;
}

/** A map, wrapped in `$map` where it would otherwise be read back as a tag. */
export function printFields(fields: Fields | undefined, root: string): Record<string, unknown> {
  const printed = printMembers(fields, root);
  const names = Object.keys(printed);
  return names.length === 1 && names[0]?.startsWith("$") ? { $map: printed } : printed;
}

export function printDocument({ name, fields, updateTime }: Document, root: string) {
  return { path: pathOf(name), data: printFields(fields, root), updateTime };
}

/** Text that is equal for two documents exactly when their data is, type for type. */
export function canonicalText(fields: Fields | undefined): string {
  return JSON.stringify(printFields(fields, ""));
}
