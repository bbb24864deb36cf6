import { HEAD_CHARACTERS, peekText, preceded } from "../files/text-stream.ts";
import type { CsvDialect, Quotes } from "./row-limits.ts";
import { type CsvRow, csvRows, filled, SAMPLE_ROWS, sampleRows, usualWidth } from "./rows.ts";
import { StrayQuoteCheck } from "./stray-quotes.ts";
import { readTable, type Table, type TableOptions } from "./table.ts";

export interface CsvOptions extends TableOptions {
  /** Found from the text when not given. */
  delimiter?: string;
  /** When not given, quotes are standard, and a cell that seems to swallow rows is reported. */
  quotes?: Quotes;
}

export interface CsvTable extends Table<CsvRow> {
  delimiter: string;
}

const DELIMITERS = [",", "\t", ";", "|"];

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

  const rows = csvRows(preceded([opening], start.rest), dialect);
  const checkFor = (names: string[]) => new StrayQuoteCheck(names, dialect, options.notice);
  return { ...(await readTable(rows, options, quotes ? undefined : checkFor)), delimiter };
}
