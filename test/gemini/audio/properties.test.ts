import * as fc from "fast-check";
import { parseSync } from "subtitle";
import { expect, it } from "vitest";
import wavefile from "wavefile";
import { parseScript } from "../../../src/gemini/audio/speech/script.ts";
import { splitTurns } from "../../../src/gemini/audio/speech/split.ts";
import { heardIn } from "../../../src/gemini/audio/transcript/heard.ts";
import { srt, webVtt } from "../../../src/gemini/audio/transcript/subtitles.ts";
import { joinClips } from "../../../src/gemini/audio/transcript/transcript.ts";
import { WavFile } from "../../../src/gemini/audio/transcript/wav-pieces.ts";

const CAST = ["Ann", "Bob", "Dr. Cy", "李"].map((name) => ({ name, voice: `${name}'s` }));
const prose = fc.string({
  unit: fc.constantFrom("a", "B", " ", ". ", "\n", "。", "語", "😀", ", ", "-->", "<i>", "1"),
  size: "medium",
});
const letters = (turns) =>
  turns.flatMap(({ speaker, text }) => [...text.replace(/\s/g, "")].map((letter) => speaker.name + letter));

it("splits any dialogue into pieces within the limits, and loses nothing", () => {
  const turn = fc.record({ speaker: fc.constantFrom(...CAST), text: prose });
  fc.assert(
    fc.property(fc.array(turn), fc.integer({ min: 4, max: 200 }), (turns, most) => {
      const pieces = splitTurns(turns, most);
      expect(letters(pieces.flat())).toEqual(letters(turns));
      for (const piece of pieces) {
        expect(Buffer.byteLength(piece.map(({ text }) => text).join(""))).toBeLessThanOrEqual(most);
        expect(new Set(piece.map(({ speaker }) => speaker)).size).toBeLessThanOrEqual(2);
        expect(piece.every(({ text }) => text.isWellFormed())).toBe(true);
      }
    }),
  );
});

it.each([
  ["Go now. Ask Dr. Lee of it.", 22, ["Go now.", "Ask Dr. Lee of it."]],
  ["Yes. It is 3.5 m wide.", 20, ["Yes.", "It is 3.5 m wide."]],
  ["你好。今天很好。", 20, ["你好。", "今天很好。"]],
])("cuts %s at its sentence", (text, most, expected) => {
  expect(splitTurns([{ speaker: CAST[0], text }], most).map(([turn]) => turn.text)).toEqual(expected);
});

it("reads back any script", () => {
  const text = fc.stringMatching(/^[a-z][a-z :,()]*\.$/);
  const turn = fc.record({
    speaker: fc.constantFrom(...CAST),
    style: fc.constantFrom(undefined, "sad, slow"),
    text,
  });
  fc.assert(
    fc.property(fc.array(turn), fc.constantFrom("\n", "\r\n", "\n\n", "\r"), (turns, end) => {
      const lines = turns.map(
        ({ speaker, style, text }) => `${speaker.name}${style ? ` (${style})` : ""}: ${text}`,
      );
      expect(parseScript(lines.join(end), CAST)).toEqual(turns);
    }),
  );
});

it("takes a time, a URL and an indented label as part of the turn", () => {
  const [turn] = parseScript("Ann: Meet\nat 10:30\nhttps://example.com\n  Note: be early", CAST);
  expect(turn.text).toBe("Meet\nat 10:30\nhttps://example.com\nNote: be early");
});

it("cuts any WAV into valid files that together hold every sample", () => {
  fc.assert(
    fc.property(
      fc.constantFrom("16", "24", "32f"),
      fc.integer({ min: 1, max: 3 }),
      fc.integer({ min: 1, max: 30_000 }),
      (bits, channels, frames) => {
        const wav = new wavefile.WaveFile();
        wav.fromScratch(
          channels,
          4000,
          bits,
          Float64Array.from({ length: frames * channels }, (_, n) => n % 97),
        );
        const bytes = Buffer.from(wav.toBuffer());
        const file = WavFile.open({
          size: bytes.length,
          read: (at, length) => bytes.subarray(at, at + length),
        });
        const parts = file.cut(2).map(([from, to]) => {
          const { size, read } = file.slice(from, to);
          const part = new wavefile.WaveFile(Buffer.concat([read(0, 10), read(10, size - 10)]));
          expect([part.bitDepth, part.fmt.numChannels, to - from <= 8000]).toEqual([bits, channels, true]);
          return part.data.samples;
        });
        expect(Buffer.concat(parts).equals(wav.data.samples.subarray(0, frames * file.frameBytes))).toBe(
          true,
        );
      },
    ),
    { numRuns: 15 },
  );
});

it("writes subtitles that another library reads, whatever the words are", () => {
  const span = fc.record({ start: fc.nat(400_000_000).map((ms) => ms / 1000), text: prose });
  fc.assert(
    fc.property(fc.array(span, { minLength: 1 }), (spans) => {
      const heard = {
        model: "m",
        text: "",
        spans: spans.map((span) => ({ ...span, text: `a${span.text}`, end: span.start + 1 })),
      };
      const { segments } = joinClips([{ start: 0, heard }], { timed: true, speakers: false });
      const starts = segments.map(({ start }) => Math.round(start * 1000)).sort((a, b) => a - b);
      for (const write of [srt, webVtt])
        expect(
          parseSync(write(segments)).flatMap(({ type, data }) => (type === "cue" ? data.start : [])),
        ).toEqual(starts);
    }),
  );
});

it("keeps a language without spaces as it was written", () => {
  const word = (text, start_index, at) => ({
    type: "word_info",
    text,
    start_index,
    end_index: start_index + 6,
    start_offset: `${at}s`,
    end_offset: `${at + 1}s`,
  });
  const content = [
    { type: "text", text: "你好，世界。", annotations: [word("你好", 0, 0), word("世界", 9, 1)] },
  ];
  const { segments } = joinClips([{ start: 60, heard: heardIn({ content }, "transcribe") }], {
    timed: true,
    speakers: false,
  });
  expect(segments).toEqual([{ start: 60, end: 62, text: "你好，世界。" }]);
});
