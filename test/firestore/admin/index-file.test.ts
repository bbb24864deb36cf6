import { array, assert, constantFrom, integer, oneof, property, record, string } from "fast-check";
import { describe, expect, it } from "vitest";
import { parseIndexFile } from "../../../src/firestore/admin/indexes/index-file.ts";
import {
  formatIndexField,
  isSameIndex,
  parseIndexField,
} from "../../../src/firestore/admin/indexes/index-spec.ts";
import { formatFieldPath } from "../../../src/firestore/shared/field-path.ts";

const awkward = string({
  minLength: 1,
  maxLength: 6,
  unit: constantFrom(...'a_1:.`\\/*"é \n', ":asc", "//", "/*", "*/"),
});
const fieldPath = array(awkward, { minLength: 1, maxLength: 3 }).map(formatFieldPath);
const ordered = record({ fieldPath, order: constantFrom("ASCENDING", "DESCENDING") });
const anyField = oneof(
  ordered,
  record({ fieldPath, arrayConfig: constantFrom("CONTAINS") }),
  record({
    fieldPath,
    vectorConfig: record({ dimension: integer({ min: 1, max: 2048 }), flat: constantFrom({}) }),
  }),
);

const spec = (...fields) => ({
  collectionGroup: "c",
  queryScope: "COLLECTION",
  fields: fields.map(parseIndexField),
});
const fileOf = (...fields) => JSON.stringify({ indexes: [{ collectionGroup: "c", fields }] });

describe("an index field", () => {
  it("reads back as it was printed, whatever its path holds", () => {
    assert(
      property(anyField, (field) => void expect(parseIndexField(formatIndexField(field))).toEqual(field)),
    );
  });
});

describe("the implied __name__", () => {
  it.each([
    ["a:asc b:desc", "a:asc b:desc __name__:desc", true],
    ["a:asc b:desc", "a:asc b:desc __name__:asc", false],
    ["a:asc t:contains", "a:asc t:contains __name__:asc", true],
    ["a:asc t:contains", "a:asc t:contains __name__:desc", false],
    ["a:desc t:contains", "a:desc t:contains __name__:asc", true],
    ["a:desc t:contains", "a:desc t:contains __name__:desc", true],
    ["v:vector:3", "__name__:asc v:vector:3", true],
    ["v:vector:3", "__name__:asc v:vector:4", false],
    ["a:asc b:asc", "b:asc a:asc __name__:asc", false],
  ])("makes %s the same as %s: %s", (written, stored, same) => {
    expect(isSameIndex(spec(...written.split(" ")), spec(...stored.split(" ")), false)).toBe(same);
  });

  it("is not implied in an Enterprise database", () => {
    expect(isSameIndex(spec("a:asc"), spec("a:asc", "__name__:asc"), true)).toBe(false);
  });
});

describe("an index file", () => {
  it("may hold comments, and text that looks like one stays text", () => {
    assert(
      property(array(ordered, { minLength: 1, maxLength: 4 }), (fields) => {
        const lines = JSON.stringify(JSON.parse(fileOf(...fields)), undefined, 1).split("\n");
        const text = `/* "a\r\n b */${lines.join(' // "indexes": [\r\n')}`;
        expect(parseIndexFile(text).indexes[0].fields).toEqual(fields);
      }),
    );
  });

  it("may quote a vector's dimension", () => {
    const text = fileOf({ fieldPath: "v", vectorConfig: { dimension: "768", flat: "{}" } });
    expect(parseIndexFile(text).indexes).toEqual([spec("v:vector:768")]);
  });

  it("may be in the older format, and hold notes under keys of its own", () => {
    const fields = [
      { fieldPath: "t", mode: "ARRAY_CONTAINS" },
      { fieldPath: "a", mode: "DESCENDING" },
    ];
    const text = JSON.stringify({ $schema: "x", indexes: [{ comment: "feed", collectionId: "c", fields }] });
    expect(parseIndexFile(text)).toEqual({ indexes: [spec("t:contains", "a:desc")], fieldOverrides: [] });
  });

  it.each([
    ['// note\n{"indexes": [,]}', "line 2, column 14"],
    ['{"name":"my-app"}', 'expected "indexes" or "fieldOverrides"'],
    ['{"indexes":[],"fieldOverides":[]}', 'unknown key "fieldOverides"'],
    ['{"indexes":[{"fields":[]}]}', "indexes[0]: collectionGroup: is missing"],
    [
      fileOf({ fieldPath: "a", order: "UP" }),
      "indexes[0]: fields[0]: order: expected one of ASCENDING, DESCENDING",
    ],
    [fileOf({ fieldPath: "a", order: "ASCENDING", arrayConfig: "CONTAINS" }), "expected exactly one of"],
    [
      JSON.stringify({
        fieldOverrides: ["a", "`a`"].map((fieldPath) => ({ collectionGroup: "c", fieldPath, indexes: [] })),
      }),
      "names c/a twice",
    ],
  ])("is refused, with the place, for %s", (text, message) => {
    expect(() => parseIndexFile(text)).toThrow(message);
  });
});
