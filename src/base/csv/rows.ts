import { pipeline, Readable } from "node:stream";
import { CsvError, type Options, parse } from "csv-parse";
import { parse as parseAll } from "csv-parse/sync";
import { countLines } from "../files/text-stream.ts";
import { type CsvDialect, LONGEST_ROW_BYTES, openQuoteError, withinRowLimits } from "./row-limits.ts";

export interface CsvRow {
  line: number;
  /** One for each column. */
  cells: string[];
}

/** How many of a file's first rows its layout is judged by. */
export const SAMPLE_ROWS = 30;

function parserOptions({ delimiter, quotes, spaced }: CsvDialect): Options {
  return {
    delimiter,
    ltrim: spaced,
    quote: quotes === "literal" ? false : '"',
    relax_column_count: true,
    relax_quotes: true,
    record_delimiter: ["\r\n", "\n", "\r"],
    max_record_size: 2 * LONGEST_ROW_BYTES,
  };
}

export const filled = (cells: readonly string[]) => cells.filter((cell) => cell.trim() !== "").length;

/** The most common number of cells in a row, the wider on a tie, and the share of rows that have it. */
export function usualWidth(rows: readonly string[][]): { width: number; share: number } {
  const groups = [...Map.groupBy(rows, (cells) => cells.length)];
  const [width, group] = groups.sort((a, b) => b[1].length - a[1].length || b[0] - a[0])[0] ?? [1, []];
  return { width, share: group.length / Math.max(rows.length, 1) };
}

/** The rows that hold anything among the first `count` of a text that may be cut short. */
export function sampleRows(sample: string, dialect: CsvDialect, count: number): string[][] {
  const options = { ...parserOptions(dialect), to: count, skip_records_with_error: true };
  return parseAll(sample, options).filter((cells) => filled(cells) > 0);
}

/** The rows that hold anything, each with the line that it starts on. */
export async function* csvRows(text: AsyncIterable<string>, dialect: CsvDialect): AsyncGenerator<CsvRow> {
  let line = 1;
  let fenced = false;
  try {
    const options = { ...parserOptions(dialect), readableHighWaterMark: 1 };
    const parser: AsyncIterable<string[]> = pipeline(
      Readable.from(withinRowLimits(text, dialect)),
      parse(options),
      () => {},
    );
    for await (const cells of parser) {
      // A table copied from a chat stands between Markdown fences.
      const isFence: boolean =
        (line === 1 || fenced) && cells.length === 1 && /^```\w*$/.test(cells[0] ?? "");
      if (isFence) fenced = !fenced;
      else if (filled(cells) > 0) yield { line, cells };
      for (const cell of cells) line += countLines(cell);
      line++;
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw openQuoteError(line, "a quote that is never closed, here or after");
  }
}
