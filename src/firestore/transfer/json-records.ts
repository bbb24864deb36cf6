import { usageError } from "../../base/error.ts";
import { MIB } from "../../base/input-file.ts";
import {
  type ExactJson,
  JsonScanner,
  jsonSyntaxError,
  type Position,
  parseExactJson,
  positionAt,
} from "../../base/json.ts";
import { JsonSplitter } from "../../base/json-splitter.ts";
import { textLines } from "../../base/text-stream.ts";

/** Room for a document of 1 MiB, spelled with escapes and indentation. */
const LONGEST_RECORD = 8 * MIB;

/** One record of a file, before it is known which document it becomes. */
export interface SourceRecord {
  line: number;
  data: ExactJson;
  /** Its key, in an object keyed by id. */
  id?: string;
  /** Its document, where the file says. */
  path?: string;
}

export async function* jsonLineRecords(pieces: AsyncIterable<string>): AsyncGenerator<SourceRecord> {
  for await (const { text, line } of textLines(pieces, LONGEST_RECORD)) {
    yield { line, data: parseExactJson(text, { line, column: 1 }) };
  }
}

function readMember(text: string, start: Position, keyed: boolean): SourceRecord {
  const scanner = new JsonScanner(text, (problem, at) =>
    jsonSyntaxError(problem, positionAt(text, at, start)),
  );
  scanner.peek();
  const { line } = positionAt(text, scanner.offset, start);
  const id = keyed ? scanner.key() : undefined;
  const data = scanner.value();
  if (scanner.peek() !== "") throw scanner.expected(keyed ? '"," or "}"' : '"," or "]"');
  return { line, id, data };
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
      pass(`${member},`);
    }
    if (splitter.rest.length > LONGEST_RECORD) break;
  }

  const { rest, closedBy } = splitter;
  if (closedBy === undefined && closer !== undefined) {
    if (rest.length > LONGEST_RECORD) {
      throw usageError(
        `line ${position.line}: a record of more than 8 MiB starts here`,
        "Look for a bracket or quote left open.",
      );
    }
    readMember(rest, position, closer === "}");
  }
  const end = positionAt(rest, closedBy ? rest.search(/\S|$/) : rest.length, position);
  if (closedBy !== closer) throw jsonSyntaxError(`expected "${closer}"`, end);
  if (rest.trim() !== "") throw jsonSyntaxError("expected the end of the file", end);
}

/** Whether text that starts with `{` is JSON Lines: its first line is a whole object. */
export async function startsWithJsonLine(
  pieces: AsyncIterable<string>,
  { alone }: { alone: (json: ExactJson) => boolean },
) {
  let head = "";
  for await (const piece of pieces) {
    head = (head + piece).trimStart();
    if (head.length > LONGEST_RECORD || /[\r\n]\s*\S/.test(head.slice(-piece.length - 2))) break;
  }
  const [first = "", ...others] = head.trimEnd().split(/[\r\n]/, 2);
  const splitter = new JsonSplitter();
  splitter.push(first.slice(1));
  return splitter.closedBy !== undefined && (others.length > 0 || alone(parseExactJson(first)));
}
