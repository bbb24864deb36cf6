import { expect, it } from "vitest";
import { getField, setField } from "../../../src/firestore/shared/values/fields.ts";

it("copies a shared map once, however many of its fields are set", () => {
  const shared = { old: { integerValue: "0" } };
  const fields = { map: { mapValue: { fields: shared } } };
  const copies = new Set();
  for (const name of ["a", "b", "c"]) setField(fields, ["map", name], { stringValue: name }, copies);
  expect(Object.keys(getField(fields, ["map"]).mapValue.fields)).toEqual(["old", "a", "b", "c"]);
  expect([Object.keys(shared), copies.size]).toEqual([["old"], 1]);
});
