import type { Interactions } from "@google/genai";
import * as z from "zod/mini";
import { tryParseJson } from "../../../base/json/json.ts";
import type { Reply } from "../reply.ts";
import { isTranscriber } from "./request.ts";

const SPAN = z.object({
  start: z.number(),
  end: z.number(),
  speaker: z.optional(z.string()),
  text: z.string(),
});
const HEARD = z.object({ model: z.string(), text: z.string(), spans: z.array(SPAN) });

/** A word or a phrase, in seconds. Its text ends with the space that follows it, where the language has one. */
export type Span = z.infer<typeof SPAN>;
/** What a model heard in one clip. It is also the form in which a piece is kept. */
export type Heard = z.infer<typeof HEARD>;

export function parseHeard(json: string): Heard | undefined {
  return HEARD.safeParse(tryParseJson(json)).data;
}

/** Each word's place in the text, found by its spelling or else by its byte index. Undefined if one has none. */
function placesOf(text: Buffer, words: readonly Interactions.WordInfo[]): number[] | undefined {
  const places: number[] = [];
  let from = 0;
  for (const word of words) {
    const spelling = Buffer.from(word.text?.trim() ?? "");
    const stated = word.start_index ?? 0;
    const found = spelling.length > 0 ? text.indexOf(spelling, Math.max(from, stated)) : -1;
    const inWord = found >= 0 && (word.end_index === undefined || found < word.end_index);
    const place = inWord ? found : word.end_index === undefined ? -1 : stated;
    if (place < from || place >= text.length || ((text[place] ?? 0) & 0xc0) === 0x80) return undefined;
    places.push(place);
    from = inWord ? place + spelling.length : place + 1;
  }
  return places;
}

/** The words with the punctuation that stands between them in the text. */
function spelledOut(text: string, words: readonly Interactions.WordInfo[]): string[] {
  const bytes = Buffer.from(text);
  const places = placesOf(bytes, words);
  if (!places) return words.map((word) => `${word.text ?? ""} `);
  let opening = "";
  return places.map((place, index) => {
    const whole = opening + bytes.toString("utf8", index === 0 ? 0 : place, places[index + 1]);
    if (index === places.length - 1) return `${whole} `;
    // A quotation mark or a bracket after the space opens the next word.
    opening = whole.match(/(?<=\s)[\p{P}\p{S}]+$|[「『（]+$/u)?.[0] ?? "";
    return whole.slice(0, whole.length - opening.length);
  });
}

function wordsIn({ text = "", annotations = [] }: Interactions.TextContent): Span[] {
  const words = annotations.filter((note) => note.type === "word_info");
  if (!words.some((word) => word.start_offset || word.end_offset)) return [];
  let last = 0;
  return spelledOut(text, words).map((text, index) => {
    const { start_offset = "", end_offset = "", speaker } = words[index] ?? {};
    const stated = Number.parseFloat(start_offset);
    const start = Number.isNaN(stated) ? last : stated;
    last = Math.max(start, Number.parseFloat(end_offset) || 0);
    return { start, end: last, speaker, text };
  });
}

/** Where the reply has no times that can be read, it has text and no spans. */
export function heardIn(reply: Reply, model: string): Heard {
  const blocks = reply.content.filter((block) => block.type === "text").filter(({ text }) => text?.trim());
  if (isTranscriber(model)) {
    const words = blocks.map(wordsIn);
    const text = blocks.map((block) => block.text.trim()).join("\n");
    return { model, text, spans: words.some(({ length }) => length === 0) ? [] : words.flat() };
  }
  const json = blocks.map(({ text }) => text).join("");
  const segments = z.object({ segments: z.array(SPAN) }).safeParse(tryParseJson(json)).data?.segments;
  if (!segments) return { model, text: json, spans: [] };
  const spans = segments.map((span) => ({ ...span, text: `${span.text.trim()} ` }));
  return {
    model,
    text: spans
      .map(({ text }) => text)
      .join("")
      .trim(),
    spans,
  };
}
