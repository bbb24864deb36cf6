import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { QuiverError } from "../../src/base/error.ts";
import { parseExactJson, printableJson } from "../../src/base/json/json.ts";
import { indexFromLink } from "../../src/firestore/query/index-link.ts";
import { parseWhere } from "../../src/firestore/query/where.ts";
import { decodeCursor, encodeCursor } from "../../src/firestore/shared/cursor.ts";
import { formatFieldPath, parseFieldPath, parseFieldPaths } from "../../src/firestore/shared/field-path.ts";
import { instantBefore, parseTimestamp } from "../../src/firestore/shared/timestamp.ts";
import { printValue } from "../../src/firestore/shared/values/print.ts";
import { readValue } from "../../src/firestore/shared/values/read.ts";
import { jsonMemberRecords } from "../../src/firestore/transfer/json-records.ts";
import { dateReadings, numberReadings } from "../../src/firestore/transfer/spellings.ts";
import { cutAt, cuts, streamOf } from "../support/pieces.ts";

const name = fc.string({ unit: fc.constantFrom(..."ab1_ .,`\\*[]()=<é\n"), minLength: 1, maxLength: 5 });
const fieldPath = fc.array(name, { minLength: 1, maxLength: 3 });
const date = fc.date({ min: new Date("1000-01-02"), max: new Date("9999-12-30"), noInvalidDate: true });

it("reads back any field path, alone or in a list", async () => {
  await fc.assert(
    fc.property(fc.array(fieldPath), (paths) => {
      expect(paths.map(formatFieldPath).map(parseFieldPath)).toEqual(paths);
      expect(parseFieldPaths(paths.map(formatFieldPath).join(" , "))).toEqual(paths);
    }),
  );
});

it("keeps every double a double and every int64 an integer, to the last digit", async () => {
  const root = "projects/p/databases/d/documents";
  const roundTrip = (value) => readValue(parseExactJson(JSON.stringify(printValue(value, root))), { root });
  await fc.assert(
    fc.property(fc.double(), (n) => Object.is(Number(roundTrip({ doubleValue: n }).doubleValue), n)),
    { numRuns: 2000 },
  );
  await fc.assert(
    fc.property(
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      (n) => roundTrip({ integerValue: String(n) }).integerValue === String(n),
    ),
  );
  expect(readValue(parseExactJson("9223372036854775808"), { root })).toEqual({ doubleValue: 2 ** 63 });
});

describe("times", () => {
  it("name the same instant as Date does, in any zone", async () => {
    await fc.assert(
      fc.property(date, fc.constantFrom("Z", "+05:30", "-11:00"), (instant, zone) => {
        const text = instant.toISOString().replace("Z", zone);
        expect(Date.parse(parseTimestamp(text))).toBe(Date.parse(text));
      }),
    );
  });

  it("keep microseconds, across a second's edge and before 1970", () => {
    expect(parseTimestamp("2026-01-02t03:04:05.123456789z")).toBe("2026-01-02T03:04:05.123456Z");
    expect(instantBefore("1970-01-01T00:00:00Z")).toBe("1969-12-31T23:59:59.999999Z");
  });

  it.each([
    "2026-01-02",
    "2026-01-02T03:04:05",
    "2025-02-29T00:00:00Z",
    "2026-01-02T24:00:00Z",
    "0000-01-01T00:00:00Z",
  ])("do not include %s", (text) => {
    expect(() => parseTimestamp(text)).toThrow("not an RFC 3339 time");
  });
});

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

it("reads an array's records with their lines, wherever the text is cut", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.json()), cuts, async (items, places) => {
      const records = await Array.fromAsync(
        jsonMemberRecords(streamOf(cutAt(`\n[\n${items.join(",\n")}\n]\n`, places))),
      );
      expect(records).toEqual(items.map((json, index) => ({ line: index + 3, data: parseExactJson(json) })));
    }),
  );
});

it("reads numbers and dates as Intl writes them in several countries", async () => {
  await fc.assert(
    fc.property(fc.integer(), date, (cents, instant) => {
      for (const [locale, reading] of [
        ["en-US", 0],
        ["de-CH", 0],
        ["de-DE", 1],
        ["fr-FR", 1],
      ]) {
        expect(Number(numberReadings((cents / 100).toLocaleString(locale))[reading])).toBe(cents / 100);
      }
      const seconds = `${instant.toISOString().slice(0, 19)}Z`;
      for (const [locale, reading] of [
        ["en-GB", 0],
        ["de-DE", 0],
        ["sv-SE", 0],
        ["en-US", 1],
      ]) {
        expect(dateReadings(instant.toLocaleString(locale, { timeZone: "UTC" }))[reading]).toBe(seconds);
      }
    }),
  );
});

it("takes a cursor back whole, and refuses one with a character lost", async () => {
  await fc.assert(
    fc.property(fc.array(fc.string({ unit: "grapheme" })), fc.nat(), (position, at) => {
      const cursor = encodeCursor(position, "scope");
      expect(decodeCursor(cursor, "scope")).toEqual(position);
      expect(() => decodeCursor([...cursor].toSpliced(at % cursor.length, 1).join(""), "scope")).toThrow(
        "damaged",
      );
    }),
  );
});

it("finds no index in a link of random bytes", async () => {
  await fc.assert(
    fc.property(
      fc.uint8Array(),
      (bytes) => indexFromLink(`create_composite=${Buffer.from(bytes).toString("base64url")}`) === undefined,
    ),
  );
});
