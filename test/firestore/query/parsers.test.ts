import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { QuiverError } from "../../../src/base/error.ts";
import { parseExactJson, printableJson } from "../../../src/base/json/json.ts";
import { indexFromLink } from "../../../src/firestore/query/index-link.ts";
import { parseWhere } from "../../../src/firestore/query/where.ts";
import { formatFieldPath } from "../../../src/firestore/shared/field-path.ts";

const name = fc.string({ unit: fc.constantFrom(..."ab1_ .,`\\*[]()=<é\n"), minLength: 1, maxLength: 5 });
const fieldPath = fc.array(name, { minLength: 1, maxLength: 3 });

describe("--where", () => {
  const OPERATORS = {
    "==": "EQUAL",
    "!=": "NOT_EQUAL",
    "<": "LESS_THAN",
    ">=": "GREATER_THAN_OR_EQUAL",
    " array-contains ": "ARRAY_CONTAINS",
  };
  const comparison = fc
    .tuple(fieldPath, fc.constantFrom(...Object.keys(OPERATORS)), fc.json({ maxDepth: 2 }))
    .map(([field, sign, json]) => ({
      text: `${formatFieldPath(field)}${sign}${json}`,
      tree: { field, operator: OPERATORS[sign], operand: parseExactJson(json) },
    }));
  const joinedBy = (join, part) =>
    fc.array(part, { minLength: 2, maxLength: 3 }).map((parts) => ({
      text: parts
        .map(({ text, tree }) => (tree.join === "OR" ? `(${text})` : text))
        .join(` ${join.toLowerCase()} `),
      tree: { join, of: parts.map(({ tree }) => tree) },
    }));
  const condition = joinedBy(
    "OR",
    fc.oneof(comparison, joinedBy("AND", fc.oneof(comparison, joinedBy("OR", comparison)))),
  );

  it("reads back any condition, with and binding tighter than or", async () => {
    await fc.assert(fc.property(condition, ({ text, tree }) => void expect(parseWhere(text)).toEqual(tree)));
  });

  it("meets any other text with a usage error that has a column", async () => {
    const soup = fc.string({ unit: fc.constantFrom(..."a1 ()[]{}\"'`.,=<!", " and ", " or ", " in ") });
    await fc.assert(
      fc.property(soup, (text) => {
        try {
          parseWhere(text);
        } catch (error) {
          expect([error instanceof QuiverError, error.message]).toEqual([
            true,
            expect.stringMatching(/^column \d+:/),
          ]);
        }
      }),
      { numRuns: 2000 },
    );
  });

  it.each([
    ["a == 007", '"007"'],
    ["a == ada@example.com", '"ada@example.com"'],
    ["a = 'it\\'s'", '"it\'s"'],
    ["a == 2026-01-02", '"2026-01-02"'],
    ["a == 2026-01-02T03:04:05Z", '{"$timestamp":"2026-01-02T03:04:05Z"}'],
    ["index in [x, 1.0, null]", '["x",1.0,null]'],
    ["a is not null", "null"],
  ])("takes the value in %s as %s", (text, json) => {
    expect(JSON.stringify(printableJson(parseWhere(text).operand))).toBe(json);
  });
});

it("finds no index in a link of random bytes", async () => {
  await fc.assert(
    fc.property(
      fc.uint8Array(),
      (bytes) => indexFromLink(`create_composite=${Buffer.from(bytes).toString("base64url")}`) === undefined,
    ),
  );
});
