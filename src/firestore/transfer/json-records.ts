import { atLine, QuiverError } from "../../base/error.ts";
import { textLines } from "../../base/files/text-stream.ts";
import { LONGEST_RECORD, longRecordError } from "../../base/json/cursor.ts";
import {
  JsonScanner,
  jsonSyntaxError,
  type Position,
  parseExactJson,
  positionAt,
} from "../../base/json/json.ts";
import { JsonSplitter } from "../../base/json/splitter.ts";
import type { SourceRecord } from "./reader.ts";

function onLine<T>(line: number, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof QuiverError ? atLine(error, line) : error;
  }
}

export async function* jsonLineRecords(pieces: AsyncIterable<string>): AsyncGenerator<SourceRecord> {
  for await (const { text, line } of textLines(pieces, LONGEST_RECORD)) {
    yield { line, data: onLine(line, () => parseExactJson(text, { line, column: 1 })) };
  }
}

function readMember(text: string, start: Position, keyed: boolean): SourceRecord {
  const { line } = positionAt(text, text.search(/\S|$/), start);
  return onLine(line, () => {
    const scanner = new JsonScanner(text, (problem, at) =>
      jsonSyntaxError(problem, positionAt(text, at, start)),
    );
    const id = keyed ? scanner.key() : undefined;
    const data = scanner.value();
    if (scanner.peek() !== "") throw scanner.expected(keyed ? '"," or "}"' : '"," or "]"');
    return { line, id, data };
  });
}

/** The members of one JSON array, or of one object keyed by id, without holding the whole of it. */
export async function* jsonMemberRecords(pieces: AsyncIterable<string>): AsyncGenerator<SourceRecord> {
  const splitter = new JsonSplitter();
  let position: Position = { line: 1, column: 1 };
  const pass = (text: string) => {
    position = positionAt(text, text.length, position);
  };
  let closer: string | undefined;
  let count = 0;

  for await (let piece of pieces) {
    if (closer === undefined) {
      const start = piece.search(/\S|$/);
      pass(piece.slice(0, start));
      if (start === piece.length) continue;
      closer = { "[": "]", "{": "}" }[piece.charAt(start)];
      if (closer === undefined) throw jsonSyntaxError('expected "[" or "{"', position);
      pass(" ");
      piece = piece.slice(start + 1);
    }
    for (const member of splitter.push(piece)) {
      const isEmptyContainer = count++ === 0 && member.trim() === "" && splitter.closedBy !== undefined;
      if (!isEmptyContainer) yield readMember(member, position, closer === "}");
      pass(member);
      pass(",");
    }
    if (splitter.rest.length > LONGEST_RECORD) break;
  }

  const { rest, closedBy } = splitter;
  if (closedBy === undefined && closer !== undefined) {
    if (rest.length > LONGEST_RECORD) throw longRecordError(position.line);
    readMember(rest, position, closer === "}");
  }
  const end = positionAt(rest, closedBy ? rest.search(/\S|$/) : rest.length, position);
  if (closedBy !== closer) throw jsonSyntaxError(`expected "${closer}"`, end);
  if (rest.trim() !== "") throw jsonSyntaxError("expected the end of the file", end);
}

const OBJECT_MEMBER = /^\s*("(?:[^"\\]|\\.){0,1500}"\s*:\s*\{|$)/;
const PATH_MEMBER = /^\s*"path"\s*:\s*"/;
const DATA_MEMBER = /^\s*"data"\s*:\s*\{/;

/**
 * Whether text that starts with `{` is JSON Lines: its first line is a whole object, and more lines follow.
 * One line by itself counts if it is from our export, or if `alone` is set and it is no object keyed by id.
 */
export async function startsWithJsonLine(pieces: AsyncIterable<string>, { alone }: { alone: boolean }) {
  const splitter = new JsonSplitter();
  const found = { path: false, data: false, plainMember: false };
  let length = 0;
  let ended = false;
  for await (const whole of pieces) {
    let piece = length === 0 ? whole.trimStart() : whole;
    if (!ended) {
      const end = piece.search(/[\r\n]|$/);
      for (const member of splitter.push(piece.slice(length === 0 ? 1 : 0, end))) {
        found.path ||= PATH_MEMBER.test(member);
        found.data ||= DATA_MEMBER.test(member);
        found.plainMember ||= !OBJECT_MEMBER.test(member);
      }
      length += Buffer.byteLength(piece.slice(0, end));
      ended = end < piece.length;
      piece = piece.slice(end);
      if (length > LONGEST_RECORD || (ended && splitter.closedBy === undefined)) return false;
    }
    if (/\S/.test(piece)) return true;
  }
  return splitter.closedBy !== undefined && ((found.path && found.data) || (alone && found.plainMember));
}
