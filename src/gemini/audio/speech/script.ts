import { usageError } from "../../../base/error.ts";
import { didYouMean } from "../../../base/nearest.ts";
import { flagWords, shellCommand } from "../../../base/shell.ts";

export interface Speaker {
  name: string;
  voice: string;
}

/** What one voice says without a break. A narration is one turn, whose speaker has no name. */
export interface Turn {
  speaker: Speaker;
  style: string | undefined;
  text: string;
}

/** `Ann: Hello`, `Ann (whispering): Hello`, and either with the name in Markdown's bold. */
const LABEL =
  /^[*_]{0,2}([^:：()[\]*]{1,60}?)[*_]{0,2} ?(?:[([]([^)\]]{1,300})[)\]])?[*_]{0,2} ?[:：](?:\*\*|__)?(.*)$/;
/** What may be the name of a speaker who was given no voice, and not the start of a sentence. */
const NAME = /^\p{L}[\p{L}\p{M}\p{N}.'’_-]*( [\p{L}\p{M}\p{N}.'’_-]+){0,2}$/u;

const fold = (name: string) =>
  name
    .normalize()
    .replace(/\p{Cf}/gu, "")
    .trim()
    .replace(/\s+/g, " ")
    .toLowerCase();

export function parseSpeaker(text: string): Speaker {
  const [, name = "", voice = ""] =
    text.match(/^([^=:：()[\]*\n]{1,60})=(.+)$/)?.map((part) => part.trim()) ?? [];
  if (name && voice) return { name, voice };
  throw usageError(`${JSON.stringify(text)} is not NAME=VOICE`, "Write it as in: --speaker Ann=Kore");
}

function unknownSpeaker(name: string, line: number, speakers: readonly Speaker[]) {
  const names = speakers.map((speaker) => speaker.name);
  const flag = shellCommand(flagWords("--speaker", `${name}=Charon`));
  return usageError(
    `line ${line}: ${JSON.stringify(name)} has no voice`,
    `${didYouMean(name, names)}Add ${flag} or, if the line goes on with the turn above, indent it.`,
  );
}

/** Whether most lines start with a name, and the names take turns. */
export function looksLikeScript(text: string): boolean {
  const lines = text.split("\n").filter((line) => line.trim());
  const names = lines
    .map((line) => fold(line.trim().match(LABEL)?.[1] ?? ""))
    .filter((name) => NAME.test(name));
  const { size } = new Set(names);
  return names.length > lines.length / 2 && size > 1 && size < names.length;
}

/** The turns of a dialogue. A line that names no speaker goes on with the turn before it. */
export function parseScript(script: string, speakers: readonly Speaker[], style?: string): Turn[] {
  const byName = new Map(speakers.map((speaker) => [fold(speaker.name), speaker]));
  if (byName.size < speakers.length)
    throw usageError("--speaker names someone twice", "Give each speaker one voice.");
  const turns: Turn[] = [];
  const lines = script.split(/\r\n|[\r\n\u2028]/);
  const margin = lines.find((line) => line.trim())?.search(/\S/) ?? 0;
  for (const [index, line] of lines.entries()) {
    const [, label = "", direction, words = ""] = line.trim().match(LABEL) ?? [];
    const speaker = byName.get(fold(label));
    const last = turns.at(-1);
    const isTimeOrUrl = /^\/\//.test(words) || (/\d$/.test(label) && /^\d/.test(words));
    if (speaker) {
      turns.push({
        speaker,
        style: [style, direction?.trim()].filter(Boolean).join("; ") || undefined,
        text: words,
      });
    } else if (NAME.test(fold(label)) && !isTimeOrUrl && line.search(/\S/) <= margin) {
      throw unknownSpeaker(label.trim(), index + 1, speakers);
    } else if (last) last.text += `\n${line.trim()}`;
    else if (line.trim()) {
      throw usageError(
        `line ${index + 1}: no speaker says ${JSON.stringify(line.trim().slice(0, 60))}`,
        'Start each turn with a name and a colon, as in "Ann: Hello". Remove a title, or give it to a speaker.',
      );
    }
  }
  return turns.map((turn) => ({ ...turn, text: turn.text.trim() })).filter(({ text }) => text);
}
