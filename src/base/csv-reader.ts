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

async function* records(text: AsyncIterable<string>, delimiter: string): AsyncGenerator<CsvRow> {
  let line = 1;
  try {
    const parser: AsyncIterable<string[]> = pipeline(
      Readable.from(text),
      parse({ ...DIALECT, delimiter }),
      () => {},
    );
    for await (const cells of parser) {
      if (filled(cells) > 0) yield { line, cells };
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

/** A title fills only the first cell of a wider table. Padded to two cells, it could be a header. */
function isTitle({ cells }: CsvRow, width: number): boolean {
  return (
    width > 1 && filled(cells) === 1 && filled(cells.slice(0, 1)) === 1 && (cells.length === 1 || width > 2)
  );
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
  const rowsSeen = sampleRows(sample, delimiter);
  const width = Math.max(0, ...rowsSeen.map(filled));

  async function* text() {
    yield sample;
    yield* pieces;
  }
  const rows = records(text(), delimiter);
  for (let next = await rows.next(); !next.done; next = await rows.next()) {
    const row = next.value;
    if (options.headerLine === undefined && usualWidth(rowsSeen).width > 1 && isTitle(row, width)) {
      options.notice?.(`line ${row.line} was passed over as a title; --header-line names the header's line`);
    } else if (row.line >= (options.headerLine ?? 0)) {
      const names = columnNames(row);
      return { columns: names.filter(Boolean), delimiter, rows: namedCells(rows, names, row.line) };
    }
  }
  throw usageError("there is no header line", "Start the file with a line of column names.");
}

/** Where `name` stands among `columns`, in any letter case if none matches exactly. -1 if nowhere. */
export function columnIndex(columns: readonly string[], name: string): number {
  const exact = columns.indexOf(name);
  return exact >= 0 ? exact : columns.findIndex((column) => column.toLowerCase() === name.toLowerCase());
}
