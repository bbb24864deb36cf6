import type { Span } from "./heard.ts";
import { LINE_CHARACTERS, labelled } from "./transcript.ts";

/** Players drop a cue that ends as it starts. */
const SHORTEST_SECONDS = 0.05;

function clock(seconds: number, decimalMark = "."): string {
  const ms = Math.round(seconds * 1000);
  const fields = [ms / 3_600_000, (ms / 60_000) % 60, (ms / 1000) % 60];
  const whole = fields.map((field) => String(Math.floor(field)).padStart(2, "0")).join(":");
  return `${whole}${decimalMark}${String(ms % 1000).padStart(3, "0")}`;
}

function timing({ start, end }: Span, decimalMark: string): string {
  return `${clock(start, decimalMark)} --> ${clock(Math.max(end, start + SHORTEST_SECONDS), decimalMark)}`;
}

/** A long cue in two lines, broken at the space nearest its middle. */
function wrapped(text: string): string {
  if (text.length <= LINE_CHARACTERS) return text;
  const offCentre = (index: number) => Math.abs(index - text.length / 2);
  const [at] = [...text.matchAll(/ /g)].map(({ index }) => index).sort((a, b) => offCentre(a) - offCentre(b));
  return at === undefined ? text : `${text.slice(0, at)}\n${text.slice(at + 1)}`;
}

const inOrder = (segments: readonly Span[]) => segments.toSorted((a, b) => a.start - b.start);

/** SRT has no escapes, so a word joiner, which does not show, breaks up what would be a tag or a timing. */
export function srt(segments: readonly Span[]): string {
  const inert = (text: string) => text.replace(/<(?=[/a-z])|\{(?=\\)|--(?=>)/gi, "$&\u2060");
  return inOrder(segments)
    .map((span, index) => `${index + 1}\n${timing(span, ",")}\n${inert(wrapped(labelled(span)))}\n\n`)
    .join("");
}

export function webVtt(segments: readonly Span[]): string {
  const cues = inOrder(segments).map((span) => {
    const text = wrapped(span.text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
    return `${timing(span, ".")}\n${span.speaker ? `<v ${span.speaker}>` : ""}${text}\n\n`;
  });
  return `WEBVTT\n\n${cues.join("")}`;
}

export function timedLines(segments: readonly Span[]): string {
  return segments.map((span) => `[${clock(span.start)}] ${labelled(span)}\n`).join("");
}
