import type { Screen } from "./screen.ts";
import { hang, padEnd, startThatFits, textWidth, wrap } from "./text-width.ts";

export interface Column {
  name: string;
  /** Of its widest cell, the name included. */
  width: number;
  /** It holds numbers, which mislead when cut, or names that get copied into the next command. */
  keepWhole: boolean;
}

export interface Layout {
  screen: Screen;
  /** `--full`: no cell is cut. */
  full: boolean;
}

const GAP = "  ";
const NARROWEST_CUT = 12;
const CUT_NOTE = "Cells that end in … are cut to fit. --full shows them whole.";

/** The widest columns give way first. Undefined where even that is not enough. */
function fittedWidths(columns: Column[], room: number, mayCut: boolean): number[] | undefined {
  for (let cap = room; cap >= NARROWEST_CUT; cap--) {
    const widths = columns.map(({ name, width, keepWhole }) =>
      keepWhole || !mayCut ? width : Math.min(width, Math.max(cap, textWidth(name))),
    );
    if (widths.reduce((sum, width) => sum + width + GAP.length, 0) <= room + GAP.length) return widths;
  }
  return undefined;
}

function gridLine(cells: string[], widths: number[]): string {
  const sized = (cell: string, width = 0) =>
    padEnd(textWidth(cell) > width ? `${startThatFits(cell, width - 1)}…` : cell, width);
  return cells
    .map((cell, column) => sized(cell, widths[column]))
    .join(GAP)
    .trimEnd();
}

/** Each record as a block with a line for each field, in which a long value wraps. */
function* blocks(columns: Column[], rows: Iterable<string[]>, { width, paint }: Screen): Generator<string> {
  const longest = columns.reduce((most, { name }) => Math.max(most, textWidth(name)), 0);
  const nameWidth = Math.min(longest, Math.floor(width / 3));
  let first = true;
  for (const row of rows) {
    if (!first) yield "";
    first = false;
    for (const [column, cell] of row.entries()) {
      if (cell === "") continue;
      const names = wrap(columns[column]?.name ?? "", nameWidth);
      const values = wrap(cell, width - nameWidth - GAP.length);
      for (let line = 0; line < Math.max(names.length, values.length); line++) {
        const name = names[line]?.trimEnd() ?? "";
        const padding = " ".repeat(Math.max(0, nameWidth - textWidth(name)));
        yield `${paint("bold", name)}${padding}${GAP}${values[line] ?? ""}`.trimEnd();
      }
    }
  }
}

/** A table's lines. Without a layout it is as wide as it needs, and with one it fits the screen. */
export function* tableLines(
  columns: Column[],
  rows: Iterable<string[]>,
  count: number,
  layout?: Layout,
): Generator<string> {
  const natural = columns.map(({ width }) => width);
  const widths = layout ? fittedWidths(columns, layout.screen.width, !layout.full && count > 1) : natural;
  if (!widths) return layout && (yield* blocks(columns, rows, layout.screen));
  const header = gridLine(
    columns.map(({ name }) => name),
    widths,
  );
  yield layout?.screen.paint("bold", header) ?? header;
  for (const row of rows) yield gridLine(row, widths);
  if (layout && widths.some((width, column) => width !== natural[column])) {
    yield layout.screen.paint("dim", hang(CUT_NOTE, layout.screen.width));
  }
}
