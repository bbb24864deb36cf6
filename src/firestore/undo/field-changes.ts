import type { FieldPath } from "../shared/field-path.ts";
import { getField, setField } from "../shared/values/fields.ts";
import { canonicalText } from "../shared/values/print.ts";
import type { Fields, Value } from "../shared/wire.ts";

/** What a field is set to. With no value, it is removed. */
export interface FieldEdit {
  path: FieldPath;
  value?: Value;
}

/** Equal type for type, so that 1 differs from 1.0 and null from no field. */
function isSame(a: Value | undefined, b: Value | undefined): boolean {
  if (a === b || !a || !b) return a === b;
  return canonicalText({ value: a }) === canonicalText({ value: b });
}

/** A map's fields. A vector or a BSON value is a map with a reserved name, and no mask may enter it. */
function membersOf(value: Value | undefined): Fields | undefined {
  const fields = value?.mapValue && (value.mapValue.fields ?? {});
  return fields && Object.keys(fields).some((name) => /^__.*__$/s.test(name)) ? undefined : fields;
}

function namesIn(...maps: Fields[]): string[] {
  return [...new Set(maps.flatMap(Object.keys))].sort();
}

/** The edits that turn `before` into `after`. Maps are compared field by field, and arrays whole. */
export function editsBetween(before: Fields, after: Fields, parent: FieldPath = []): FieldEdit[] {
  return namesIn(before, after).flatMap((name) => {
    const [earlier, value] = [getField(before, [name]), getField(after, [name])];
    if (earlier === value) return [];
    const [from, to] = [membersOf(earlier), membersOf(value)];
    if (from && to) return editsBetween(from, to, [...parent, name]);
    return isSame(earlier, value) ? [] : [{ path: [...parent, name], value }];
  });
}

export function withEdits(fields: Fields, edits: readonly FieldEdit[]): Fields {
  const edited = { ...fields };
  const copies = new Set<Fields>();
  for (const { path, value } of edits) setField(edited, path, value, copies);
  return edited;
}

export interface Reversal {
  edits: FieldEdit[];
  /** Fields that hold neither what the write left nor what it found. */
  changedSince: FieldPath[];
}

/** How to take the step from `before` to `after` out of `current`. `force` puts back changed fields too. */
export function reversal(before: Fields, after: Fields, current: Fields, force = false): Reversal {
  const result: Reversal = { edits: [], changedSince: [] };
  const visit = (from: Fields, to: Fields, now: Fields, parent: FieldPath) => {
    for (const name of namesIn(from, to)) {
      const path = [...parent, name];
      const [found, left, held] = [from, to, now].map((fields) => getField(fields, [name]));
      if (isSame(found, left) || isSame(found, held)) continue;
      const intact = isSame(left, held);
      // A map that the write added may have gained fields since, and those stay.
      const foundMap = found || intact ? membersOf(found) : {};
      const [leftMap, heldMap] = [membersOf(left), membersOf(held)];
      if (foundMap && leftMap && heldMap) visit(foundMap, leftMap, heldMap, path);
      else if (intact || force) result.edits.push({ path, value: found });
      else result.changedSince.push(path);
    }
  };
  visit(before, after, current, []);
  return result;
}
