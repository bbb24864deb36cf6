// A stored job comes back with its video in base64 even where a URI was asked for, as Google documents.
// Such a reply can be far larger than we may hold, so its `data` strings are taken out as it streams by.
import { MIB } from "../../base/files/input-file.ts";
import { cutOffError } from "../client/sse.ts";

/** A piece of the JSON around the data, or of the `data` string with that number, still escaped. */
interface Piece {
  text: string;
  field?: number;
}

/** No string can hold this, since its quotes would be escaped there. */
const DATA_START = /[{,]\s*"data"\s*:\s*"/;
/** The end of a chunk that may be the beginning of `DATA_START`. */
const UNDECIDED = /[{,]\s*("(d(a(t(a("\s*(:\s*)?)?)?)?)?)?)?$/;
const LONGEST_KEPT = 8 * MIB;
const MARK = "#";

function closingQuote(text: string): number {
  for (let at = text.indexOf('"'); at !== -1; at = text.indexOf('"', at + 1)) {
    if (escapeStart(text, at) === at) return at;
  }
  return -1;
}

/** `end`, or one less where the backslash before it opens an escape. */
function escapeStart(text: string, end: number): number {
  let start = end;
  while (text[start - 1] === "\\") start--;
  return end - ((end - start) % 2);
}

/** How much of the start of a string ends with no escape cut in two. */
function wholeLength(text: string): number {
  const last = text.slice(-6).lastIndexOf("\\");
  if (last === -1) return text.length;
  const after = Math.max(0, text.length - 6) + last + 1;
  const isCut = after === text.length || (text[after] === "u" && text.length - after < 5);
  return isCut && escapeStart(text, after) < after ? after - 1 : text.length;
}

async function* pieces(chunks: AsyncIterable<string>): AsyncGenerator<Piece> {
  let [rest, count, inData] = ["", 0, false];
  for await (const chunk of chunks) {
    rest += chunk;
    for (let crossed = true; crossed; ) {
      const start = inData ? null : DATA_START.exec(rest);
      const edge = inData ? closingQuote(rest) : start ? start.index + start[0].length : -1;
      crossed = edge !== -1;
      const end = crossed ? edge : inData ? wholeLength(rest) : (UNDECIDED.exec(rest)?.index ?? rest.length);
      yield { text: rest.slice(0, end), field: inData ? count : undefined };
      rest = rest.slice(end);
      if (crossed && inData) count++;
      if (crossed) inData = !inData;
    }
  }
  yield { text: rest };
}

/** The JSON, with a mark in place of each `data` string that would take the kept ones past `room`. */
export async function withoutLargeData(chunks: AsyncIterable<string>, room = LONGEST_KEPT): Promise<string> {
  let [json, kept, left] = ["", "", room];
  let dropped: number | undefined;
  for await (const { text, field } of pieces(chunks)) {
    if (field === undefined) {
      json += kept + text;
      left -= kept.length;
      kept = "";
    } else if (field !== dropped) {
      if (kept.length + text.length > left) dropped = field;
      kept = field === dropped ? MARK + field : kept + text;
    }
  }
  return json;
}

/** The number of the string that `data` stands for, where it is a mark. */
export function markedField(data: string): number | undefined {
  return data.startsWith(MARK) ? Number(data.slice(MARK.length)) : undefined;
}

/** The bytes of one `data` string, as they arrive. */
export async function* dataBytes(chunks: AsyncIterable<string>, wanted: number): AsyncGenerator<Uint8Array> {
  let digits = "";
  let begun = false;
  for await (const { text, field } of pieces(chunks)) {
    if (field === wanted) {
      begun = true;
      digits += text.includes("\\") ? String(JSON.parse(`"${text}"`)).replace(/\s/g, "") : text;
      const whole = digits.length - (digits.length % 4);
      yield Buffer.from(digits.slice(0, whole), "base64");
      digits = digits.slice(whole);
    } else if (begun && text.startsWith('"')) return yield Buffer.from(digits, "base64");
  }
  throw cutOffError();
}
