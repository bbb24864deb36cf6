import * as fc from "fast-check";
import { expect, it } from "vitest";
import { typeByTracks } from "../../../src/gemini/shared/attachments/tracks.ts";
import { bytesSource } from "../../../src/gemini/shared/files/upload.ts";
import { JsonSchema } from "../../../src/gemini/shared/tools/json-schema.ts";
import { unicodePattern } from "../../../src/gemini/shared/tools/patterns.ts";

it.each([
  [String.raw`^\d{3}\-\d{4}$`, "555-1234", "555_1234"],
  [String.raw`^https\:\/\/`, "https://a", "http://a"],
  [String.raw`^[\w-.]+\@x$`, "a-b.c@x", "a,b@x"],
  [String.raw`^[a\-z]\_\p{L}$`, "-_é", "b_é"],
  [String.raw`\A(?P<y>\d+){x}\Z`, "12{x}", "12{x}!"],
  [String.raw`(?i)^ab\!$`, "AB!", "AC!"],
])("checks by the pattern %s, and sends it as it was written", (pattern, good, bad) => {
  const schema = new JsonSchema({ items: { pattern }, patternProperties: { [pattern]: false } });
  expect([[good], [bad], { [good]: 1 }].map((value) => schema.problems(value) === undefined)).toEqual([
    true,
    false,
    false,
  ]);
  expect(schema.json.items).toEqual({ pattern });
});

it("matches what a pattern matches without Unicode mode", () => {
  const tokens = [
    "a",
    "b",
    "-",
    ":",
    "\\-",
    "\\:",
    "\\_",
    "\\.",
    "\\d",
    "\\w",
    "[",
    "]",
    "{",
    "}",
    "{2}",
    "+",
    "^",
    "|",
  ];
  const pattern = fc.array(fc.constantFrom(...tokens), { maxLength: 7 }).map((pieces) => pieces.join(""));
  const text = fc.string({ unit: fc.constantFrom(..."ab-:_.1{}]"), maxLength: 4 });
  fc.assert(
    fc.property(pattern, text, (source, value) => {
      let lenient = /(?:)/;
      try {
        lenient = new RegExp(source);
      } catch {
        return;
      }
      expect(new RegExp(unicodePattern(source), "u").test(value)).toBe(lenient.test(value));
    }),
    { numRuns: 3000 },
  );
});

const PET = { type: "object", required: ["kg"] };

it.each([
  { name: "pet", strict: true, schema: PET },
  { type: "json_schema", json_schema: { name: "pet", description: "A pet", schema: PET } },
  { format: { type: "json_schema", schema: PET } },
])("takes the schema out of %j", (wrapped) => {
  expect(new JsonSchema(wrapped).json).toEqual(PET);
});

it("reads an exclusive bound of draft 4", () => {
  const schema = new JsonSchema({ minimum: 5, exclusiveMinimum: true });
  expect([schema.problems(5) === undefined, schema.problems(6)]).toEqual([false, undefined]);
});

it.each([
  [{ name: "string" }, /"name" is no keyword/],
  [{ properties: { a: "string" } }, /properties.a must be a schema/],
  [{ if: { propertyNames: { pattern: "(" } } }, /not a regular expression/],
  [{ patternProperties: { "[": {} } }, /not a regular expression/],
  [{ contains: { $ref: "#/nothing" } }, /points to nothing/],
  [{ $ref: "#/components/a", components: { a: { type: "text" } } }, /"text"/],
  [{ anyOf: [{ $ref: "#" }] }, /leads back/],
  [{ dependentSchemas: { a: { required: "b" } } }, /required must be an array/],
])("refuses %j before any value is checked", (json, message) => {
  expect(() => new JsonSchema(json)).toThrow(message);
});

it("takes any bytes after a WebM or MP4 signature for a video or for sound", () => {
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 1 }),
      fc.constantFrom("video/webm", "video/mp4"),
      (bytes, type) => {
        expect(typeByTracks(type, bytesSource(bytes, type, "clip"))).toMatch(/^(video|audio)\//);
      },
    ),
  );
});
