import { usageError } from "../error.ts";
import { MIB } from "../files/input-file.ts";
import { preceded } from "../files/text-stream.ts";
import { findHeader, type HeaderOptions } from "./header.ts";
import { type CsvRow, SAMPLE_ROWS } from "./rows.ts";

export interface TableOptions extends HeaderOptions {
  /**
   * Makes a column of every cell in the header, so that cells keep their places. Otherwise one that has no
   * name is left out if it is empty in the first rows, as those are that spreadsheets add at the edges.
   */
  keepUnnamed?: boolean;
  /** What to call a column with no name, by its place from 0. */
  nameFor?(index: number): string;
  /** Told of skipped titles, of columns that were given a name, and of cells that may have swallowed rows. */
  notice?(message: string): void;
}

export interface Table<Row extends CsvRow> {
  columns: string[];
  /** The columns whose names are ours. */
  unnamed: ReadonlySet<string>;
  headerLine: number;
  rows: AsyncIterable<Row>;
}

interface RowCheck {
  see(row: CsvRow): void;
}

const LAYOUT_HINT =
  "Quote cells that hold the separator, or say how the file is laid out with --delimiter and --header-line.";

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

/** The first rows from the header's line on: enough to find the header, and fewer where they are huge. */
async function firstRows<Row extends CsvRow>(rows: AsyncGenerator<Row>, headerLine = 0): Promise<Row[]> {
  const head: Row[] = [];
  for (let size = 0; head.length < SAMPLE_ROWS && (size < MIB || head.length < 2); ) {
    const { done, value } = await rows.next();
    if (done) break;
    if (value.line < headerLine) continue;
    head.push(value);
    size += value.cells.reduce((sum, cell) => sum + cell.length + 1, 0);
  }
  return head;
}

/** `names`, with one of ours for each unnamed column that is kept. */
function withOwnNames(names: string[], sample: CsvRow[], options: TableOptions): string[] {
  const { keepUnnamed, nameFor = (index) => `column${index + 1}` } = options;
  const taken = new Set(names.map((name) => name.toLowerCase()));
  return names.map((given, index) => {
    if (given || !(keepUnnamed || sample.some(({ cells }) => cells[index]?.trim()))) return given;
    let name = nameFor(index);
    while (taken.has(name.toLowerCase())) name += "_";
    return name;
  });
}

/** Finds the header among rows of cells, and gives the rows below it, checked against it. */
export async function readTable<Row extends CsvRow>(
  source: AsyncGenerator<Row>,
  options: TableOptions,
  checkFor?: (names: string[]) => RowCheck,
): Promise<Table<Row>> {
  const { notice } = options;
  const head = await firstRows(source, options.headerLine);
  const at = findHeader(head, options);
  const [header, ...sample] = head.slice(at);
  if (!header) throw usageError("there is no header line", "Start the file with a line of column names.");
  for (const { line } of head.slice(0, at))
    notice?.(`line ${line} was skipped as a title; --header-line names the header's line`);
  const headerLine = header.line;
  const given = columnNames(header);
  const names = withOwnNames(given, sample, options);
  const needed = given.findLastIndex(Boolean) + 1;
  const check = checkFor?.(given);
  check?.see(header);

  async function* rows(): AsyncGenerator<Row> {
    const told = new Set<number>();
    const allKept = names.every(Boolean);
    for await (const row of preceded(sample, source)) {
      const { line, cells } = row;
      check?.see(row);
      for (const [index, cell] of cells.entries()) {
        if (given[index] || cell.trim() === "") continue;
        // A row that is wider than the header has had its cells pushed along by a separator.
        if (!names[index] || cells.length > names.length) {
          throw usageError(
            `line ${line}: cell ${index + 1} has no column name in the header on line ${headerLine}`,
            `${cells.length > names.length ? "" : "Give the column a name. "}${LAYOUT_HINT}`,
          );
        }
        if (told.size < told.add(index).size)
          notice?.(`a column has no name on line ${headerLine}, and is read as ${names[index]}`);
      }
      if (cells.length < needed) {
        throw usageError(
          `line ${line} has ${cells.length} of the ${needed} cells that the header on line ${headerLine} names`,
          `Give every row all its cells, even empty ones. ${LAYOUT_HINT}`,
        );
      }
      const fits = allKept && cells.length <= names.length;
      yield fits ? row : { ...row, cells: cells.filter((_, index) => names[index]) };
    }
  }
  const unnamed = new Set(names.filter((name, index) => name && !given[index]));
  return { columns: names.filter(Boolean), unnamed, headerLine, rows: rows() };
}
