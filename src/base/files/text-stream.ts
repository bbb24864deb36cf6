import { messageOf, QuiverError, usageError } from "../error.ts";
import { MIB, readChunks } from "./input-file.ts";
import { markedEncoding, undecodable } from "./text-encoding.ts";

const ENCODING_HINT = "Save the file as UTF-8, or name its encoding, such as --encoding windows-1252.";
const HEAD_BYTES = 4;
/** How much of a text its layout is told from. */
export const HEAD_CHARACTERS = 64 * 1024;
/** A spreadsheet may pad its data with empty rows, up to its 1,048,576. */
const MOST_EMPTY_LINES = 1_100_000;
const MOST_EMPTY_CHARACTERS = 48 * MIB;

/** A source whose first piece holds at least a few bytes, so that its kind can be told. */
async function* withWholeHead(pieces: Iterable<Buffer> | AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const piece of pieces) {
    if (head === undefined) yield piece;
    else {
      head = Buffer.concat([head, piece]);
      if (head.length < HEAD_BYTES) continue;
      yield head;
      head = undefined;
    }
  }
  if (head?.length) yield head;
}

async function* gunzipped(head: Buffer, rest: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const [{ createGunzip }, { Readable, pipeline }] = await Promise.all([
    import("node:zlib"),
    import("node:stream"),
  ]);
  async function* all() {
    yield head;
    yield* rest;
  }
  try {
    yield* withWholeHead(pipeline(Readable.from(all()), createGunzip(), () => {}));
  } catch (error) {
    if (error instanceof QuiverError) throw error;
    throw usageError(`the gzip data is damaged or cut short (${messageOf(error)})`, "Get the file again.");
  }
}

async function* plainBytes(source: string | AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const pieces = withWholeHead(typeof source === "string" ? readChunks(source) : source);
  try {
    const { value: head } = await pieces.next();
    if (!head) return;
    if (head.toString("latin1", 0, 4) === "PK\u0003\u0004") {
      throw usageError(
        "this is a workbook or a zip archive, not text",
        "Save the sheet as CSV, or unpack it.",
      );
    }
    if (head[0] === 0x1f && head[1] === 0x8b) yield* gunzipped(head, pieces);
    else {
      yield head;
      yield* pieces;
    }
  } finally {
    await pieces.return(undefined);
  }
}

function strictDecoder(encoding: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(encoding, { fatal: true });
  } catch {
    throw usageError(`${JSON.stringify(encoding)} is not a known encoding`, ENCODING_HINT);
  }
}

/** The line ends in a text, whether LF, CRLF or CR. */
export function countLines(text: string): number {
  let lines = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) lines++;
  for (let at = text.indexOf("\r"); at >= 0; at = text.indexOf("\r", at + 1))
    if (text[at + 1] !== "\n") lines++;
  return lines;
}

async function* decoded(source: string | AsyncIterable<Buffer>, encoding?: string): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let lines = 0;
  const decode = (bytes: Buffer, stream: boolean) => {
    decoder ??= strictDecoder(markedEncoding(bytes) ?? encoding ?? "utf-8");
    try {
      return decoder.decode(bytes, { stream });
    } catch {
      throw undecodable(bytes, decoder.encoding, lines, ENCODING_HINT);
    }
  };
  for await (const bytes of plainBytes(source)) {
    const text = decode(bytes, true);
    lines += countLines(text);
    yield text;
  }
  decode(Buffer.alloc(0), false);
}

/**
 * Readers pass over empty rows, so they would never refuse an endless run of them. A long run is held back
 * until it ends, which spares parsing what is to be refused.
 */
async function* withoutEndlessGaps(pieces: AsyncIterable<string>): AsyncGenerator<string> {
  let held: string[] = [];
  let [characters, lines] = [0, 0];
  for await (const piece of pieces) {
    if (/[^\s,;|"]/.test(piece)) {
      yield* held;
      [held, characters, lines] = [[], 0, 0];
    } else {
      characters += piece.length;
      lines += countLines(piece);
    }
    if (characters > MOST_EMPTY_CHARACTERS || lines > MOST_EMPTY_LINES) {
      const amount =
        lines > MOST_EMPTY_LINES ? `${MOST_EMPTY_LINES} lines` : `${MOST_EMPTY_CHARACTERS / MIB} MiB`;
      throw usageError(
        `more than ${amount} in a row hold nothing but spaces, quotes and separators`,
        "Check that this is the right input, and take out the empty part.",
      );
    }
    if (characters > MIB) held.push(piece);
    else yield piece;
  }
  yield* held;
}

/**
 * A text file of any size (or `-`, or its bytes), piece by piece: unzipped if it is gzip, and decoded as its first
 * bytes say, else as `encoding`, else as UTF-8.
 */
export function textPieces(
  source: string | AsyncIterable<Buffer>,
  encoding?: string,
): AsyncGenerator<string> {
  return withoutEndlessGaps(decoded(source, encoding));
}

export async function* preceded<Item>(
  first: readonly Item[],
  rest: AsyncIterable<Item>,
): AsyncGenerator<Item> {
  yield* first;
  yield* rest;
}

/** Reads the start of a text: `HEAD_CHARACTERS` or more past any white space, if it has that many. */
export async function peekText(
  rest: AsyncGenerator<string>,
): Promise<{ head: string; rest: AsyncGenerator<string> }> {
  let head = "";
  for (let seen = 0; seen < HEAD_CHARACTERS; ) {
    const { done, value } = await rest.next();
    if (done) break;
    head += value;
    seen += seen > 0 ? value.length : value.trimStart().length;
  }
  return { head, rest };
}

export interface Line {
  text: string;
  /** Counted from 1. */
  line: number;
}

/** The lines that hold anything, whichever way they end. One past `maxCharacters` is refused at once. */
export async function* textLines(pieces: AsyncIterable<string>, maxCharacters: number): AsyncGenerator<Line> {
  let rest = "";
  let line = 0;
  let afterReturn = false;
  for await (const piece of pieces) {
    const parts = (afterReturn && piece.startsWith("\n") ? piece.slice(1) : piece).split(/\r\n?|\n/);
    if (piece) afterReturn = piece.endsWith("\r");
    for (const [index, part] of parts.entries()) {
      rest += part;
      if (rest.length > maxCharacters) {
        throw usageError(
          `line ${line + 1} is longer than ${maxCharacters} characters`,
          "Put one record on each line.",
        );
      }
      if (index === parts.length - 1) break;
      line++;
      // Files joined with `cat` carry a byte-order mark in the middle.
      if (rest.trim()) yield { text: rest.replace(/^\ufeff/, ""), line };
      rest = "";
    }
  }
  if (rest.trim()) yield { text: rest, line: line + 1 };
}
