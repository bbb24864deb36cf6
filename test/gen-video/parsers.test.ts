import * as fc from "fast-check";
import { expect, it } from "vitest";
import { dataBytes, markedField, withoutLargeData } from "../../src/gemini/video/inline-data.ts";
import { mp4Facts } from "../../src/gemini/video/mp4.ts";
import { mp4 } from "./fake-video.ts";

async function* inChunks(text, size) {
  for (let at = 0; at < text.length; at += size) yield text.slice(at, at + size);
}

const words = fc
  .array(fc.constantFrom('"', "\\", ",", "data", '":"', "{", "u", " "))
  .map((parts) => parts.join(""));
const chunkSize = fc.integer({ min: 1, max: 30 });

it("passes JSON through unchanged, however it is cut", async () => {
  await fc.assert(
    fc.asyncProperty(words, words, chunkSize, async (text, data, size) => {
      const json = JSON.stringify([{ text, data }, { data: { data } }]);
      expect(await withoutLargeData(inChunks(json, size))).toBe(json);
    }),
  );
});

it("recovers each medium that it left out, however the JSON is spaced, escaped and cut", async () => {
  const media = fc.array(fc.uint8Array({ minLength: 1, maxLength: 60 }), { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(words, media, chunkSize, fc.nat(2), async (text, list, size, indent) => {
      const blocks = list.map((bytes) => ({ text, data: Buffer.from(bytes).toString("base64") }));
      const json = JSON.stringify(blocks, null, indent).replaceAll("=", "\\u003d").replaceAll("/", "\\/");
      const slim = JSON.parse(await withoutLargeData(inChunks(json, size), 0));
      for (const [index, bytes] of list.entries()) {
        const pieces = await Array.fromAsync(dataBytes(inChunks(json, size), markedField(slim[index].data)));
        expect([slim[index].text, Buffer.concat(pieces)]).toEqual([text, Buffer.from(bytes)]);
      }
    }),
  );
});

it("does not take a reply that ends inside the data for a whole video", async () => {
  await expect(Array.fromAsync(dataBytes(inChunks('{"data":"QUJD', 5), 0))).rejects.toMatchObject({
    code: "CUT_OFF",
  });
});

it("reads an MP4 file that is cut anywhere without failing", () => {
  const file = mp4({ seconds: 4.5, bytes: 10 });
  const facts = (size) =>
    mp4Facts({ size, read: (offset, length) => file.subarray(offset, offset + length) });
  expect(facts(file.length)).toEqual({ seconds: 4.5, width: 1280, height: 720 });
  for (let size = 0; size < file.length; size++) expect(() => facts(size)).not.toThrow();
});
