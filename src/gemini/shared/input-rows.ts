import { type CsvOptions, readCsv } from "../../base/csv/reader.ts";
import { usageError } from "../../base/error.ts";
import { inputChunks, MIB } from "../../base/files/input-file.ts";
import { detectRowFormat, namesCsv } from "../../base/files/row-format.ts";
import { preceded, textLines, textPieces } from "../../base/files/text-stream.ts";
import {
  type ExactObject,
  MOST_PLAIN_VALUES,
  type Position,
  parseExactJson,
  positionAt,
} from "../../base/json/json.ts";
import { JsonSplitter } from "../../base/json/splitter.ts";

export interface InputOptions extends CsvOptions {
  encoding?: string;
  /** No template is applied, so a quoted first line other than `prompt` cannot be a header. */
  promptsOnly?: boolean;
}

export interface InputRow {
  line: number;
  /** Throws where this row is malformed. The rows after it can still be read. */
  fields(): ExactObject;
}

export interface InputTable {
  /** A CSV file's columns, which every row has. */
  columns?: string[];
  rows: AsyncIterable<InputRow>;
}

const LONGEST_ROW = 20 * MIB;
/** The unit separator, which no text holds. */
const NO_DELIMITER = "\u001f";
const LONE_STRING = /^\s*"([^"\\\r\n]|\\.)*"[ \t]*([\r\n]|$)/;

function jsonRow(text: string, start: Position): InputRow {
  const indent = text.length - text.trimStart().length;
  return {
    line: indent === 0 ? start.line : positionAt(text, indent, start).line,
    fields() {
      const json = parseExactJson(text, start, MOST_PLAIN_VALUES);
      if (json instanceof Map) return json;
      if (typeof json === "string") return new Map([["prompt", json]]);
      throw usageError("the row is not a JSON object", 'Write each row like {"key":"a","prompt":"…"}.');
    },
  };
}

async function* jsonLines(pieces: AsyncIterable<string>): AsyncGenerator<InputRow> {
  for await (const { text, line } of textLines(pieces, LONGEST_ROW)) yield jsonRow(text, { line, column: 1 });
}

/** The members of an array. `pieces` start just after its bracket, which is at `position`. */
async function* jsonArray(pieces: AsyncIterable<string>, position: Position): AsyncGenerator<InputRow> {
  const splitter = new JsonSplitter();
  const fault = (problem: string) =>
    usageError(`line ${position.line}: ${problem}`, "Give one JSON array of rows, or one row on each line.");
  for await (const piece of pieces) {
    for (const member of splitter.push(piece)) {
      if (member.trim()) yield jsonRow(member, position);
      position = positionAt(",", 1, positionAt(member, member.length, position));
    }
    if (splitter.closedBy && splitter.rest.trim()) throw fault("text follows the end of the array");
    if (splitter.rest.length > LONGEST_ROW) throw fault(`a row is longer than ${LONGEST_ROW} characters`);
  }
  if (splitter.closedBy !== "]") throw fault("the array is never closed");
}

/** The same sheet asks the same questions however it was saved. In several lines, indents may matter. */
function cellText(cell: string): string {
  return /[\r\n]/.test(cell) ? cell.replace(/\r\n?/g, "\n") : cell.trim();
}

async function csvTable(pieces: AsyncGenerator<string>, options: CsvOptions): Promise<InputTable> {
  const { columns, rows } = await readCsv(pieces, options);
  async function* named(): AsyncGenerator<InputRow> {
    for await (const { line, cells } of rows) {
      yield {
        line,
        fields: () => new Map(columns.map((name, index) => [name, cellText(cells[index] ?? "")])),
      };
    }
  }
  return { columns, rows: named() };
}

/** Opens JSON Lines, a JSON array or CSV, told apart by the file's name and else by its first character. */
export async function openInput(
  path: string,
  options: InputOptions,
  signal: AbortSignal,
): Promise<InputTable> {
  const { format, head, rest } = await detectRowFormat(
    path,
    textPieces(inputChunks(path, signal), options.encoding),
  );
  if (!format) throw usageError("there are no rows", "Give a file with at least one prompt.");
  const from = (offset: number) => preceded([head.slice(offset)], rest);
  const start = head.search(/\S/);
  // A list of prompts has one column, so people and programs alike leave its commas unquoted.
  if (options.headerLine === undefined && /^\s*"?prompt"? *[\r\n]/i.test(head)) {
    return csvTable(from(0), { ...options, delimiter: options.delimiter ?? NO_DELIMITER });
  }
  if (format === "array") return { rows: jsonArray(from(start + 1), positionAt(head, start + 1)) };
  const isStrings = options.promptsOnly && !namesCsv(path) && LONE_STRING.test(head);
  if (format === "json" || isStrings) return { rows: jsonLines(from(0)) };
  return csvTable(from(0), options);
}
