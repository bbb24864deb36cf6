import * as fc from "fast-check";
import { expect, it } from "vitest";
import { parseExactJson } from "../../../src/base/json/json.ts";
import { jsonMemberRecords } from "../../../src/firestore/transfer/json-records.ts";
import { interpretDate, interpretNumber } from "../../../src/firestore/transfer/spellings.ts";
import { cutAt, cuts, streamOf } from "../../support/pieces.ts";

const date = fc.date({ min: new Date("1000-01-02"), max: new Date("9999-12-30"), noInvalidDate: true });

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
        expect(Number(interpretNumber((cents / 100).toLocaleString(locale))[reading])).toBe(cents / 100);
      }
      const seconds = `${instant.toISOString().slice(0, 19)}Z`;
      for (const [locale, reading] of [
        ["en-GB", 0],
        ["de-DE", 0],
        ["sv-SE", 0],
        ["en-US", 1],
      ]) {
        expect(interpretDate(instant.toLocaleString(locale, { timeZone: "UTC" }))[reading]).toBe(seconds);
      }
    }),
  );
});
