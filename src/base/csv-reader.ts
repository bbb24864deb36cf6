import { pipeline, Readable } from "node:stream";
import { CsvError, type Options, parse } from "csv-parse";
import { parse as parseAll } from "csv-parse/sync";
import { usageError } from "./error.ts";
import { MIB } from "./input-file.ts";

export interface CsvOptions {
  /** Found from the text when not given. */
  delimiter?: string;
  /** The line that holds the column names. Found from the text when not given. */
  headerLine?: number;
  /** A column that the file is known to have, which tells its header from a title. */
  knownColumn?: string;
  /** Told of title lines that were passed over. */
  notice?(message: string): void;
}

export interface CsvRow {
  line: number;
  /** One for each column. */
  cells: string[];
}

export interface CsvTable {
  columns: string[];
  delimiter: string;
  rows: AsyncIterable<CsvRow>;
}

const DELIMITERS = [",", "\t", ";", "|"];
const SAMPLE_CHARACTERS = 64 * 1024;
const SAMPLE_ROWS = 30;
const LAYOUT_HINT =
  "Quote cells that hold the separator, or say how the file is laid out with --delimiter and --header-line.";

const DIALECT: Options = {
  relax_column_count: true,
  relax_quotes: true,
  record_delimiter: ["\r\n", "\n", "\r"],
  max_record_size: 8 * MIB,
};

const filled = (cells: readonly string[]) => cells.filter((cell) => cell.trim() !== "").length;

function sampleRows(sample: string, delimiter: string): string[][] {
  const options = { ...DIALECT, delimiter, to: SAMPLE_ROWS, skip_records_with_error: true };
  return parseAll(sample, options).filter((cells) => filled(cells) > 0);
}

/** The most common number of cells in a row, the wider on a tie, and the share of rows that have it. */
function usualWidth(rows: readonly string[][]): { width: number; share: number } {
  const groups = [...Map.groupBy(rows, (cells) => cells.length)];
  const [width, group] = groups.sort((a, b) => b[1].length - a[1].length || b[0] - a[0])[0] ?? [1, []];
  return { width, share: group.length / Math.max(rows.length, 1) };
}

/** The separator that cuts the most rows, and then the first row, into the same number of cells. */
function findDelimiter(sample: string): string {
  const scored = DELIMITERS.map((delimiter) => {
    const rows = sampleRows(sample, delimiter);
    const { width, share } = usualWidth(rows);
    const splitsFirstRow = (rows[0]?.length ?? 0) > 1;
    return { delimiter, width, score: (width > 1 ? share : 0) + (splitsFirstRow ? 0.25 : 0) };
  });
  return scored.sort((a, b) => b.score - a.score || b.width - a.width)[0]?.delimiter ?? ",";
}

/** Whether the file is typed as `id, name`, so that the spaces belong to the separator. */
function isSpaced(sample: string, delimiter: string): boolean {
  const rows = sampleRows(sample, delimiter);
  const { width } = usualWidth(rows);
  const header = rows.find((cells) => cells.length === width && filled(cells) > 1);
  return !/\s/.test(delimiter) && !!header?.slice(1).every((cell) => cell.startsWith(" "));
}

async function* records(
  text: AsyncIterable<string>,
  delimiter: string,
  ltrim: boolean,
): AsyncGenerator<CsvRow> {
  let line = 1;
  let fenced = false;
  try {
    const parser: AsyncIterable<string[]> = pipeline(
      Readable.from(text),
      parse({ ...DIALECT, delimiter, ltrim }),
      () => {},
    );
    for await (const cells of parser) {
      // A table copied from a chat stands between Markdown fences.
      const isFence: boolean =
        (line === 1 || fenced) && cells.length === 1 && /^```\w*$/.test(cells[0] ?? "");
      if (isFence) fenced = !fenced;
      else if (filled(cells) > 0) yield { line, cells };
      for (const cell of cells) if (/[\r\n]/.test(cell)) line += cell.split(/\r\n?|\n/).length - 1;
      line++;
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const problem =
      error.code === "CSV_MAX_RECORD_SIZE" ? "a row of more than 8 MiB" : "a quote that is never closed";
    throw usageError(
      `line ${line} or after: ${problem}`,
      'Close the quote. Inside a quoted cell, write "" for ".',
    );
  }
}

/** Text that could name a column, as a number, a date or an address could not. */
const isNameLike = (cell: string) => /^\s*[^\s\d+\-.][^@]*$/.test(cell);

/** Whether a row is a title over a table `width` cells wide. It throws where that cannot be told. */
function isTitle({ line, cells }: CsvRow, next: CsvRow | undefined, width: number): boolean {
  const [first = ""] = cells;
  if (!next || filled(cells) > 1 || first.trim() === "") return false;
  if (width > 2 || (width === 2 && cells.length === 1) || /^#\s+\S/.test(first)) return true;
  const overNames = next.cells.slice(0, width).every(isNameLike);
  const setOff = next.line > line + 1;
  // Padded to two cells, it could be a header that lacks a name.
  if (width === 2) return overNames || setOff;
  if (!overNames || !setOff || !/\S\s+\S/.test(first)) return false;
  throw usageError(
    `line ${line} is ambiguous: ${JSON.stringify(first.slice(0, 80))} may be a title or the column's name`,
    `Add --header-line ${next.line} if it is a title, or else --header-line ${line}.`,
  );
}

/** Which of a file's first rows is its header. */
function findHeader(rows: readonly CsvRow[], { headerLine, knownColumn }: CsvOptions): number {
  if (headerLine !== undefined) return 0;
  const sizes = rows.map(({ cells }) => filled(cells));
  const named = rows.findIndex(
    ({ cells }) =>
      knownColumn !== undefined &&
      columnIndex(
        cells.map((cell) => cell.trim()),
        knownColumn,
      ) >= 0,
  );
  // Under a row that is as wide as itself, the name is a mere value.
  if (named >= 0 && sizes.slice(0, named).every((size) => size === 1 || size !== sizes[named])) return named;
  const width = usualWidth(rows.map(({ cells }) => cells)).width > 1 ? Math.max(...sizes) : 1;
  return rows.findIndex((row, index) => !isTitle(row, rows[index + 1], width));
}

function columnNames({ line, cells }: CsvRow): string[] {
  const names = cells.map((cell) => cell.trim());
  const twice = names.find((name, index) => name !== "" && names.indexOf(name) !== index);
  if (twice === undefined) return names;
  throw usageError(
    `line ${line}: the column ${JSON.stringify(twice)} is named twice`,
    `Rename one. ${LAYOUT_HINT}`,
  );
}

/** Leaves out unnamed columns, which spreadsheets add at the edges. They must be empty. */
async function* namedCells(
  rows: AsyncIterable<CsvRow>,
  names: string[],
  headerLine: number,
): AsyncGenerator<CsvRow> {
  const needed = names.findLastIndex(Boolean) + 1;
  for await (const { line, cells } of rows) {
    const stray = cells.findIndex((cell, index) => !names[index] && cell.trim() !== "");
    if (stray >= 0) {
      throw usageError(
        `line ${line}: cell ${stray + 1} has no column name in the header on line ${headerLine}`,
        LAYOUT_HINT,
      );
    }
    if (cells.length < needed) {
      throw usageError(
        `line ${line} has ${cells.length} of the ${needed} cells that the header on line ${headerLine} names`,
        `Give every row all its cells, even empty ones. ${LAYOUT_HINT}`,
      );
    }
    yield { line, cells: cells.filter((_, index) => names[index]) };
  }
}

async function* preceded<Item>(first: readonly Item[], rest: AsyncIterable<Item>): AsyncGenerator<Item> {
  yield* first;
  yield* rest;
}

/** Reads CSV or TSV as people save it: any common separator, a `sep=` line, titles above, empty rows. */
export async function readCsv(pieces: AsyncGenerator<string>, options: CsvOptions = {}): Promise<CsvTable> {
  let sample = "";
  while (sample.length < SAMPLE_CHARACTERS) {
    const { done, value } = await pieces.next();
    if (done) break;
    sample += value;
  }
  const declared = /^"?sep=(.)"?(?=[\r\n])/i.exec(sample);
  if (declared) sample = sample.slice(declared[0].length);
  const delimiter = options.delimiter ?? declared?.[1] ?? findDelimiter(sample);

  const rest = records(preceded([sample], pieces), delimiter, isSpaced(sample, delimiter));
  const head: CsvRow[] = [];
  while (head.length < SAMPLE_ROWS) {
    const { done, value } = await rest.next();
    if (done) break;
    if (value.line >= (options.headerLine ?? 0)) head.push(value);
  }
  const at = findHeader(head, options);
  const header = head[at];
  if (!header) throw usageError("there is no header line", "Start the file with a line of column names.");
  for (const { line } of head.slice(0, at))
    options.notice?.(`line ${line} was passed over as a title; --header-line names the header's line`);
  const names = columnNames(header);
  const rows = namedCells(preceded(head.slice(at + 1), rest), names, header.line);
  return { columns: names.filter(Boolean), delimiter, rows };
}

/** Where `name` stands among `columns`, in any letter case if none matches exactly. -1 if nowhere. */
export function columnIndex(columns: readonly string[], name: string): number {
  const exact = columns.indexOf(name);
  return exact >= 0 ? exact : columns.findIndex((column) => column.toLowerCase() === name.toLowerCase());
}
