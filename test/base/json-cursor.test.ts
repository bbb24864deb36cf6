import * as fc from "fast-check";
import { expect, it } from "vitest";
import { JsonCursor } from "../../src/base/json/cursor.ts";
import { printableJson } from "../../src/base/json/json.ts";
import { cutAt, cuts } from "../support/pieces.ts";

const cursorOver = (text, places) => new JsonCursor(cutAt(text, places).values());

/** Steps into the containers down to `depth`, and takes what is below whole. */
async function walk(cursor, depth) {
  const next = await cursor.peek();
  if (depth === 0 || (next !== "[" && next !== "{"))
    return JSON.parse(JSON.stringify(printableJson(await cursor.value())));
  const parts = [];
  if (next === "[") for await (const _ of cursor.items()) parts.push(await walk(cursor, depth - 1));
  else for await (const key of cursor.keys()) parts.push([key, await walk(cursor, depth - 1)]);
  return next === "[" ? parts : Object.fromEntries(parts);
}

async function readWhole(text, places, depth) {
  const cursor = cursorOver(text, places);
  const value = await walk(cursor, depth);
  await cursor.end();
  return value;
}

it("reads what JSON.parse does, wherever the text is cut and however deep it steps", async () => {
  await fc.assert(
    fc.asyncProperty(fc.jsonValue(), fc.nat(2), cuts, fc.nat(4), async (value, indent, places, depth) => {
      const text = JSON.stringify(value, null, indent);
      expect(await readWhole(text, places, depth)).toEqual(JSON.parse(text));
    }),
  );
});

it("refuses what JSON.parse does, with a line and column", async () => {
  const junk = fc.constantFrom("", ",", "]", "}", '"', "x", ":", "[");
  await fc.assert(
    fc.asyncProperty(
      fc.json(),
      fc.nat(),
      junk,
      cuts,
      fc.nat(3),
      async (json, at, inserted, places, depth) => {
        const cut = at % json.length;
        const text = json.slice(0, cut) + inserted + json.slice(cut + 1);
        try {
          JSON.parse(text);
        } catch {
          await expect(readWhole(text, places, depth)).rejects.toThrow(/^line 1, column \d+: /);
        }
      },
    ),
  );
});

it("knows the line of each record that it skips to, with any line ending", async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.json()),
      fc.constantFrom("\n", "\r\n", "\r"),
      cuts,
      async (items, end, places) => {
        const cursor = cursorOver(items.map((json) => `{"a":${end}${json}}${end}`).join(""), places);
        const lines = [];
        for await (const _ of cursor.records()) {
          lines.push(cursor.line);
          await cursor.skip();
        }
        expect(lines).toEqual(items.map((_, index) => 2 * index + 1));
      },
    ),
  );
});
