import { eastAsianWidth } from "get-east-asian-width";

/** What a terminal draws as one: a flag, or a character with its marks, skin tone and joined emoji. */
const GRAPHEME = /\p{RI}{2}|.(?:[\p{Mn}\p{Me}\p{Emoji_Modifier}]|\u200d\p{Extended_Pictographic}|\p{Cf})*/gsu;

function graphemeWidth(grapheme: string): number {
  if (/^[\p{Mn}\p{Me}\p{Cf}]/u.test(grapheme)) return 0;
  return /^\p{RI}{2}|\ufe0f/u.test(grapheme) ? 2 : eastAsianWidth(grapheme.codePointAt(0) ?? 0);
}

/** Columns on a terminal: none for a combining mark, and two for a wide character. */
export function textWidth(text: string): number {
  if (!/[^ -~]/.test(text)) return text.length;
  let width = 0;
  for (const [grapheme] of text.matchAll(GRAPHEME)) width += graphemeWidth(grapheme);
  return width;
}

export function padEnd(text: string, width: number): string {
  return text + " ".repeat(Math.max(0, width - textWidth(text)));
}

/** The longest start of `text` that fits, and at least one character. */
export function startThatFits(text: string, width: number): string {
  let used = 0;
  for (const { 0: grapheme, index } of text.matchAll(GRAPHEME)) {
    used += graphemeWidth(grapheme);
    if (used > width && index > 0) return text.slice(0, index);
  }
  return text;
}

/** A line may end after the first character of each: a space, or a comma between members of JSON. */
const BREAKS = [" ", ',"', ",{"];

/** Breaks one line between words, and else where it must. Joined again, the pieces are the text. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  let rest = text;
  do {
    const fitting = startThatFits(rest, width);
    const atBreak = Math.max(...BREAKS.map((mark) => fitting.lastIndexOf(mark))) + 1;
    const endsWord = fitting.length === rest.length || rest[fitting.length] === " ";
    const end = endsWord ? Math.min(rest.length, fitting.length + 1) : atBreak || fitting.length;
    lines.push(rest.slice(0, end));
    rest = rest.slice(end);
  } while (rest !== "");
  return lines;
}

/** The same for prose, without the spaces at the breaks, and with `indent` before each line but the first. */
export function hang(text: string, width: number, indent = ""): string {
  return wrap(text, width - indent.length)
    .map((line) => line.trimEnd())
    .join(`\n${indent}`);
}
