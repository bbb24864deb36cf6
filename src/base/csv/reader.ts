import { usageError } from "../error.ts";
import { MIB } from "../files/input-file.ts";
import { HEAD_CHARACTERS, peekText, preceded } from "../files/text-stream.ts";
import { columnIndex } from "./column-names.ts";
import type { CsvDialect, Quotes } from "./row-limits.ts";
import { type CsvRow, csvRows, filled, sampleRows } from "./rows.ts";
import { StrayQuoteCheck } from "./stray-quotes.ts";

export interface CsvOptions {
  /** Found from the text when not given. */
  delimiter?: string;
  /** The line that holds the column names. Found from the text when not given. */
  headerLine?: number;
  /** When not given, quotes are standard, and a cell that seems to swallow rows is reported. */
  quotes?: Quotes;
  /** A column that the file is known to have, which tells its header from a title. */
  knownColumn?: string;
  /** Told of title lines that were passed over, and of cells that may have swallowed rows. */
  notice?(message: string): void;
}

export interface CsvTable {
  columns: string[];
  delimiter: string;
  rows: AsyncIterable<CsvRow>;
}

const DELIMITERS = [",", "\t", ";", "|"];
const SAMPLE_ROWS = 30;
const LAYOUT_HINT =
  "Quote cells that hold the separator, or say how the file is laid out with --delimiter and --header-line.";

/** The most common number of cells in a row, the wider on a tie, and the share of rows that have it. */
function usualWidth(rows: readonly string[][]): { width: number; share: number } {
  const groups = [...Map.groupBy(rows, (cells) => cells.length)];
  const [width, group] = groups.sort((a, b) => b[1].length - a[1].length || b[0] - a[0])[0] ?? [1, []];
  return { width, share: group.length / Math.max(rows.length, 1) };
}

/** The separator that cuts the most rows, and then the first row, into the same number of cells. */
function findDelimiter(sample: string, quotes: Quotes | undefined): string {
  const scored = DELIMITERS.map((delimiter) => {
    const rows = sampleRows(sample, { delimiter, quotes }, SAMPLE_ROWS);
    const { width, share } = usualWidth(rows);
    const splitsFirstRow = (rows[0]?.length ?? 0) > 1;
    return { delimiter, width, score: (width > 1 ? share : 0) + (splitsFirstRow ? 0.25 : 0) };
  });
  return scored.sort((a, b) => b.score - a.score || b.width - a.width)[0]?.delimiter ?? ",";
}

/** Whether the file is typed as `id, name`, so that the spaces belong to the separator. */
function isSpaced(sample: string, { delimiter, quotes }: CsvDialect): boolean {
  const rows = sampleRows(sample, { delimiter, quotes }, SAMPLE_ROWS);
  const { width } = usualWidth(rows);
  const header = rows.find((cells) => cells.length === width && filled(cells) > 1);
  return !/\s/.test(delimiter) && !!header?.slice(1).every((cell) => cell.startsWith(" "));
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
  const seen = new Set<string>();
  const twice = names.find((name) => name !== "" && seen.size === seen.add(name).size);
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
  quoteCheck: StrayQuoteCheck | undefined,
): AsyncGenerator<CsvRow> {
  const needed = names.findLastIndex(Boolean) + 1;
  for await (const { line, cells } of rows) {
    quoteCheck?.see({ line, cells });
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

/** The first rows from the header's line on: enough to find the header, and fewer where they are huge. */
async function firstRows(rows: AsyncGenerator<CsvRow>, headerLine = 0): Promise<CsvRow[]> {
  const head: CsvRow[] = [];
  for (let size = 0; head.length < SAMPLE_ROWS && (size < MIB || head.length < 2); ) {
    const { done, value } = await rows.next();
    if (done) break;
    if (value.line < headerLine) continue;
    head.push(value);
    size += value.cells.reduce((sum, cell) => sum + cell.length + 1, 0);
  }
  return head;
}

/** Reads CSV or TSV as people save it: any common separator, a `sep=` line, titles above, empty rows. */
export async function readCsv(text: AsyncGenerator<string>, options: CsvOptions = {}): Promise<CsvTable> {
  const { quotes } = options;
  const start = await peekText(text);
  const declared = /^"?sep=(.)"?(?=[\r\n])/i.exec(start.head);
  const opening = start.head.slice(declared?.[0].length);
  // Cut to one length, so that the same text is judged alike however it arrives.
  const sample = opening.slice(0, HEAD_CHARACTERS);
  const delimiter = options.delimiter ?? declared?.[1] ?? findDelimiter(sample, quotes);
  const dialect = { delimiter, quotes, spaced: isSpaced(sample, { delimiter, quotes }) };

  const rest = csvRows(preceded([opening], start.rest), dialect);
  const head = await firstRows(rest, options.headerLine);
  const at = findHeader(head, options);
  const header = head[at];
  if (!header) throw usageError("there is no header line", "Start the file with a line of column names.");
  for (const { line } of head.slice(0, at))
    options.notice?.(`line ${line} was passed over as a title; --header-line names the header's line`);
  const names = columnNames(header);
  const quoteCheck = quotes ? undefined : new StrayQuoteCheck(names, dialect, options.notice);
  quoteCheck?.see(header);
  const rows = namedCells(preceded(head.slice(at + 1), rest), names, header.line, quoteCheck);
  return { columns: names.filter(Boolean), delimiter, rows };
}
