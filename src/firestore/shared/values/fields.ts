import type { FieldPath } from "../field-path.ts";
import type { Fields, Value } from "../wire.ts";

export type ValueType =
  | "null"
  | "boolean"
  | "integer"
  | "double"
  | "string"
  | "timestamp"
  | "bytes"
  | "reference"
  | "geo"
  | "array"
  | "vector"
  | "map";

export function typeOf(value: Value): ValueType {
  if (value.stringValue !== undefined) return "string";
  if (value.integerValue !== undefined) return "integer";
  if (value.doubleValue !== undefined) return "double";
  if (value.booleanValue !== undefined) return "boolean";
  if (value.timestampValue !== undefined) return "timestamp";
  if (value.mapValue) return isVector(value.mapValue.fields ?? {}) ? "vector" : "map";
  if (value.arrayValue) return "array";
  if (value.referenceValue !== undefined) return "reference";
  if (value.bytesValue !== undefined) return "bytes";
  return value.geoPointValue ? "geo" : "null";
}

/** Firestore stores a vector as a map of this form. */
export function vectorValue(values: Value[]): Value {
  return {
    mapValue: { fields: { __type__: { stringValue: "__vector__" }, value: { arrayValue: { values } } } },
  };
}

function isVector(fields: Fields): boolean {
  return (
    fields.__type__?.stringValue === "__vector__" &&
    !!fields.value?.arrayValue &&
    Object.keys(fields).length === 2
  );
}

export function itemsOf(value: Value | undefined): Value[] {
  return value?.arrayValue?.values ?? [];
}

/** Plain assignment would take a field named `__proto__` for the object's prototype. */
export function put<T>(record: Record<string, T>, name: string, value: NoInfer<T>): void {
  if (name !== "__proto__") record[name] = value;
  else Object.defineProperty(record, name, { value, enumerable: true, writable: true, configurable: true });
}

export function getField(fields: Fields | undefined, [name = "", ...rest]: FieldPath): Value | undefined {
  const value = fields && Object.hasOwn(fields, name) ? fields[name] : undefined;
  return rest.length === 0 ? value : getField(value?.mapValue?.fields, rest);
}

/**
 * Sets the field at `path` in place, making maps on the way. With no value, removes it. Inner maps may be
 * shared with other documents, so each is copied, once: `copies` holds those made by earlier calls.
 */
export function setField(
  fields: Fields,
  [name = "", ...rest]: FieldPath,
  value: Value | undefined,
  copies: Set<Fields>,
): void {
  if (rest.length === 0) {
    if (value) put(fields, name, value);
    else delete fields[name];
    return;
  }
  const inner = getField(fields, [name])?.mapValue;
  if (!inner && !value) return;
  const copy = inner?.fields && copies.has(inner.fields) ? inner.fields : { ...inner?.fields };
  copies.add(copy);
  setField(copy, rest, value, copies);
  put(fields, name, { mapValue: { fields: copy } });
}
