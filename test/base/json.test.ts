import * as fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseExactJson, printableJson } from "../../src/base/json/json.ts";
import { JsonSplitter } from "../../src/base/json/splitter.ts";
import { cutAt, cuts } from "../support/pieces.ts";

const reprint = (text) => JSON.stringify(printableJson(parseExactJson(text)));

function outcome(parse) {
  try {
    return parse();
  } catch (error) {
    return /duplicate key/.test(error.message) ? "duplicate" : "refused";
  }
}

describe("the exact JSON parser", () => {
  it("reads any JSON as JSON.parse does, however it is indented", async () => {
    await fc.assert(
      fc.property(fc.jsonValue({ stringUnit: "binary" }), fc.constantFrom(0, 2, "\t"), (value, indent) => {
        expect(reprint(JSON.stringify(value, undefined, indent))).toBe(JSON.stringify(value));
      }),
    );
  });

  it("accepts damaged JSON exactly where JSON.parse does", async () => {
    await fc.assert(
      fc.property(fc.json(), fc.nat(), fc.constantFrom("", ...'{}[]",:\\0.e-t\n'), (text, at, insert) => {
        const damaged = text.slice(0, at % text.length) + insert + text.slice((at % text.length) + 1);
        const ours = outcome(() => JSON.parse(reprint(damaged)));
        if (ours !== "duplicate") expect(ours).toEqual(outcome(() => JSON.parse(damaged)));
      }),
      { numRuns: 2000 },
    );
  });

  it("keeps each number's spelling", () => {
    expect(reprint("[1.0, 1, 1e3, -0.0, 9007199254740993]")).toBe("[1.0,1,1e3,-0.0,9007199254740993]");
  });

  it("names the line and column of a fault, and refuses endless nesting", () => {
    expect(() => parseExactJson('{\r\n  "a": tru\r\n}')).toThrow("line 2, column 8");
    expect(() => parseExactJson("[".repeat(1_000_000))).toThrow("nested deeper");
  });
});

it("splits an array into its members wherever its text is cut", async () => {
  await fc.assert(
    fc.property(fc.array(fc.jsonValue(), { minLength: 1 }), cuts, (items, places) => {
      const splitter = new JsonSplitter();
      const members = cutAt(JSON.stringify(items).slice(1), places).flatMap((piece) => splitter.push(piece));
      expect([members, splitter.closedBy]).toEqual([items.map((item) => JSON.stringify(item)), "]"]);
    }),
  );
});
