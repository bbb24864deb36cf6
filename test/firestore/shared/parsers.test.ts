import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseExactJson } from "../../../src/base/json/json.ts";
import { decodeCursor, encodeCursor } from "../../../src/firestore/shared/cursor.ts";
import {
  formatFieldPath,
  parseFieldPath,
  parseFieldPaths,
} from "../../../src/firestore/shared/field-path.ts";
import { instantBefore, parseTimestamp } from "../../../src/firestore/shared/timestamp.ts";
import { printValue } from "../../../src/firestore/shared/values/print.ts";
import { readValue } from "../../../src/firestore/shared/values/read.ts";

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
