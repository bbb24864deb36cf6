import { usageError } from "../error.ts";
import { columnIndex } from "./column-names.ts";
import { type CsvRow, filled, usualWidth } from "./rows.ts";

export interface HeaderOptions {
  /** The line that holds the column names. Found from the text when not given. */
  headerLine?: number;
  /** A column that the file is known to have, which tells its header from a title. */
  knownColumn?: string;
}

const MOST_TITLE_ROWS = 5;

/** Text that could name a column, as a number, a date or an address could not. */
const isNameLike = (cell: string) => /^\s*[^\s\d+\-.][^@]*$/.test(cell);

/** Whether a row is a title over a table `width` cells wide. It throws where that cannot be told. */
function isTitle({ line, cells }: CsvRow, next: CsvRow | undefined, width: number): boolean {
  const [first = ""] = cells;
  if (!next || filled(cells) > 1) return false;
  // A title may be centred over its table.
  if (first.trim() === "") return width > 2 && next.cells.filter(isNameLike).length === width;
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

/** A title of several cells looks like a header that lacks names. The first column often lacks one. */
function refuseWideTitle([header, ...below]: readonly CsvRow[]): void {
  if (!header) return;
  const isUsed = (index: number) => below.some(({ cells }) => cells[index]?.trim());
  const lacking = header.cells.filter((cell, index) => index > 0 && !cell.trim() && isUsed(index)).length;
  if (lacking === 0) return;
  const full = below.slice(0, MOST_TITLE_ROWS).find(({ cells }) => filled(cells) > filled(header.cells));
  if (!full) return;
  const couldName = full.cells.every((cell, index) => isNameLike(cell) || !isUsed(index));
  if (!couldName && lacking <= filled(header.cells)) return;
  throw usageError(
    `line ${header.line} is ambiguous: it may be a title, or a header in which a column has no name`,
    `Add --header-line ${full.line} if it is a title, or else --header-line ${header.line}.`,
  );
}

/** Which of a file's first rows is its header. */
export function findHeader(rows: readonly CsvRow[], { headerLine, knownColumn }: HeaderOptions): number {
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
  const at = rows.findIndex((row, index) => !isTitle(row, rows[index + 1], width));
  refuseWideTitle(rows.slice(at));
  return at;
}
