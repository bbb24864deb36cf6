import * as fc from "fast-check";
import { expect, it } from "vitest";
import { serverEvents } from "../../../src/gemini/client/sse.ts";

async function* split(text, offsets = []) {
  const ends = [...offsets.map((offset) => offset % (text.length + 1)).sort((a, b) => a - b), text.length];
  for (const [index, end] of ends.entries()) yield text.slice(ends[index - 1] ?? 0, end);
}

const read = (text, offsets) => Array.fromAsync(serverEvents(split(text, offsets)));

it("reads the same events wherever the text is split, and however its lines end", async () => {
  const events = fc.array(fc.record({ text: fc.string({ unit: "grapheme" }) }, { noNullPrototype: true }));
  await fc.assert(
    fc.asyncProperty(
      events,
      fc.constantFrom("\n", "\r\n", "\r"),
      fc.array(fc.nat()),
      async (sent, end, offsets) => {
        const text = sent
          .map((event) => `: ping${end}event: e${end}data: ${JSON.stringify(event)}${end}${end}`)
          .join("");
        expect(await read(`${text}data: [DONE]${end}${end}`, offsets)).toEqual(sent);
      },
    ),
  );
});

it("takes a last event that is not ended, and bare JSON after the events", async () => {
  expect(await read('data: {"a":1}')).toEqual([{ a: 1 }]);
  expect(await read('data: {"a":1}\n\n{\n  "error": {"code": 499}\n}\n')).toEqual([
    { a: 1 },
    { error: { code: 499 } },
  ]);
});

it("calls half an event a cut-off reply", async () => {
  await expect(read('data: {"a":1}\n\ndata: {"a"')).rejects.toMatchObject({ code: "CUT_OFF" });
});
