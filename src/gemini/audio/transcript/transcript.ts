import type { Heard, Span } from "./heard.ts";
import { isTranscriber } from "./request.ts";

export interface Transcript {
  text: string;
  /** Sentences, or parts of them short enough for a subtitle. */
  segments?: Span[];
  words?: Span[];
}

/** Two lines of 42 characters for at most 7 seconds is the usual rule for subtitles. */
export const LINE_CHARACTERS = 42;
const LONGEST_SECONDS = 7;
const PAUSE_SECONDS = 1;
const SENTENCE_END = /(?<!\b(?:Mr|Mrs|Ms|Dr|St))[.!?…。！？।؟]["'”’»」』)]*\s*$/;

const toMillisecond = (seconds: number) => Math.round(seconds * 1000) / 1000;
const tidied = (span: Span): Span => ({ ...span, text: span.text.replace(/\s+/g, " ").trim() });

/** Every span on the recording's clock. A label means nothing outside its clip, so each clip's get new numbers. */
function joinedSpans(clips: readonly { start: number; heard: Heard }[], speakers: boolean): Span[] {
  const names = new Map<string, string>();
  const nameOf = (label: string) => {
    if (!names.has(label)) names.set(label, `Speaker ${names.size + 1}`);
    return names.get(label);
  };
  return clips.flatMap(({ start: offset, heard }, index) =>
    heard.spans
      .filter(({ text }) => text.trim())
      .map(({ start, end, speaker, text }) => ({
        start: toMillisecond(offset + Math.max(0, start)),
        end: toMillisecond(offset + Math.max(0, start, end)),
        speaker: speakers && speaker !== undefined ? nameOf(`${index} ${speaker}`) : undefined,
        text,
      })),
  );
}

function segmentsOf(spans: readonly Span[]): Span[] {
  const segments: Span[] = [];
  for (const span of spans) {
    const last = segments.at(-1);
    const continues =
      last !== undefined &&
      last.speaker === span.speaker &&
      !SENTENCE_END.test(last.text) &&
      span.start - last.end < PAUSE_SECONDS &&
      span.end - last.start <= LONGEST_SECONDS &&
      (last.text + span.text).trim().length <= 2 * LINE_CHARACTERS;
    if (continues) Object.assign(last, { end: Math.max(last.end, span.end), text: last.text + span.text });
    else segments.push({ ...span });
  }
  return segments.map(tidied);
}

/** A paragraph for each speaker's turn. */
function dialogueOf(spans: readonly Span[]): string {
  const turns: Span[] = [];
  for (const span of spans) {
    const last = turns.at(-1);
    if (last && last.speaker === span.speaker) last.text += span.text;
    else turns.push({ ...span });
  }
  return turns.map((turn) => labelled(tidied(turn))).join("\n\n");
}

export function labelled({ speaker, text }: Span): string {
  return speaker ? `${speaker}: ${text}` : text;
}

export function joinClips(
  clips: readonly { start: number; heard: Heard }[],
  { timed, speakers }: { timed: boolean; speakers: boolean },
): Transcript {
  const text = clips
    .map(({ heard }) => heard.text)
    .filter(Boolean)
    .join("\n\n");
  if (!timed) return { text };
  const spans = joinedSpans(clips, speakers);
  const areWords = clips.every(({ heard }) => isTranscriber(heard.model));
  return {
    text: speakers ? dialogueOf(spans) : text,
    segments: segmentsOf(spans),
    words: areWords ? spans.map(tidied) : undefined,
  };
}
