import * as fc from "fast-check";
import { expect, it } from "vitest";
import { editsBetween, reversal, withEdits } from "../../../src/firestore/undo/field-changes.ts";

const leaf = fc.constantFrom(
  { integerValue: "1" },
  { doubleValue: 1 },
  { nullValue: null },
  { arrayValue: {} },
);
const { fields } = fc.letrec((tie) => ({
  fields: fc.dictionary(fc.constantFrom("a", "b", "c.d", "constructor"), tie("value"), {
    noNullPrototype: true,
  }),
  value: fc.oneof(
    { maxDepth: 2 },
    leaf,
    tie("fields").map((inner) => ({ mapValue: { fields: inner } })),
  ),
}));
// `toEqual` would compare a field named constructor as the object's type.
const entries = (map) =>
  Object.keys(map)
    .sort()
    .map((name) => [name, map[name].mapValue ? entries(map[name].mapValue.fields) : map[name]]);

it("stores edits that give the written fields back, and reverses them", () => {
  fc.assert(
    fc.property(fields, fields, (before, after) => {
      const stored = JSON.parse(JSON.stringify(editsBetween(before, after)));
      expect(entries(withEdits(before, stored))).toEqual(entries(after));
      const { edits, changedSince } = reversal(before, after, after);
      expect([entries(withEdits(after, edits)), changedSince]).toEqual([entries(before), []]);
    }),
  );
});

it("has nothing left to reverse after one reversal, whatever was written since", () => {
  fc.assert(
    fc.property(fields, fields, fields, (before, after, current) => {
      const once = withEdits(current, reversal(before, after, current).edits);
      expect(reversal(before, after, once).edits).toEqual([]);
    }),
  );
});
