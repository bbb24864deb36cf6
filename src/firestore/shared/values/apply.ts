import { type FieldPath, parseFieldPath } from "../field-path.ts";
import { doubleValue, type Fields, type FieldTransform, type Value, type Write } from "../wire.ts";
import { getField, itemsOf, setField } from "./fields.ts";
import { canonicalText } from "./print.ts";
import { INT64_MAX, INT64_MIN } from "./read.ts";

function numberIn(value: Value | undefined): bigint | number | undefined {
  if (value?.integerValue !== undefined) return BigInt(value.integerValue);
  return value?.doubleValue === undefined ? undefined : Number(value.doubleValue);
}

/** As in an array transform, where 3 equals 3.0 and NaN equals NaN. */
function equivalent(a: Value, b: Value): boolean {
  const [x, y] = [numberIn(a), numberIn(b)];
  if (x !== undefined && y !== undefined) return (x <= y && x >= y) || (Number.isNaN(x) && Number.isNaN(y));
  return canonicalText({ value: a }) === canonicalText({ value: b });
}

function sum(a: bigint | number, b: bigint | number): Value {
  if (typeof a !== "bigint" || typeof b !== "bigint") return doubleValue(Number(a) + Number(b));
  // Firestore stops at the ends of int64, and does not wrap round.
  if (a + b > INT64_MAX) return { integerValue: String(INT64_MAX) };
  if (a + b < INT64_MIN) return { integerValue: String(INT64_MIN) };
  return { integerValue: String(a + b) };
}

function transformed(current: Value | undefined, transform: FieldTransform): Value | undefined {
  const { appendMissingElements, removeAllFromArray, increment, maximum, minimum } = transform;
  if (appendMissingElements) {
    const values = [...itemsOf(current)];
    for (const item of appendMissingElements.values ?? []) {
      if (!values.some((held) => equivalent(held, item))) values.push(item);
    }
    return { arrayValue: { values } };
  }
  if (removeAllFromArray) {
    const stays = (held: Value) => !removeAllFromArray.values?.some((item) => equivalent(held, item));
    return { arrayValue: { values: itemsOf(current).filter(stays) } };
  }
  const operand = increment ?? maximum ?? minimum;
  const [held, given] = [numberIn(current), numberIn(operand)];
  if (held === undefined || given === undefined) return operand;
  if (increment) return sum(held, given);
  return Number.isNaN(given) || (maximum ? given > held : given < held) ? operand : current;
}

/**
 * The fields that writes leave in a document, worked out here: to preview them, and to recognise our own
 * write when its reply was lost. Undefined stands for no document.
 */
export function applyWrites(
  before: Fields | undefined,
  writes: readonly Write[],
  serverTime: (path: FieldPath) => Value | undefined,
): Fields | undefined {
  return writes.reduce((earlier: Fields | undefined, { update, updateMask, updateTransforms = [] }) => {
    if (!update) return undefined;
    const fields = { ...(updateMask ? earlier : update.fields) };
    const copies = new Set<Fields>();
    for (const path of (updateMask?.fieldPaths ?? []).map(parseFieldPath)) {
      setField(fields, path, getField(update.fields, path), copies);
    }
    for (const transform of updateTransforms) {
      const path = parseFieldPath(transform.fieldPath ?? "");
      const value = transform.setToServerValue
        ? serverTime(path)
        : transformed(getField(fields, path), transform);
      setField(fields, path, value, copies);
    }
    return fields;
  }, before);
}
