import { usageError } from "../error.ts";
import { countLines } from "../files/text-stream.ts";
import type { CsvDialect } from "./row-limits.ts";
import type { CsvRow } from "./rows.ts";

const MOST_NOTICES = 3;
/** A long cell is judged by its start. */
const EXAMINED_CHARACTERS = 16 * 1024;

/** `o-17` and `o-204` have one form. */
const formOf = (cell = "") => cell.trim().replace(/\d+/g, "0");

/**
 * A quote that was meant as text opens a cell, which then runs on to the next quote and takes the rows
 * between with it. That is valid CSV, so only the look of those lines tells it from a cell of several lines.
 */
export class StrayQuoteCheck {
  private notices = 0;
  private readonly separator: RegExp;
  private readonly fewest: number;
  private readonly most: number;
  private readonly notice: ((message: string) => void) | undefined;

  constructor(
    header: readonly string[],
    { delimiter, spaced }: CsvDialect,
    notice?: (message: string) => void,
  ) {
    const mark = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, "0")}`;
    // In prose a space follows a comma.
    this.separator = new RegExp(spaced || delimiter === "\t" ? mark : `${mark}(?! )`);
    this.fewest = header.findLastIndex(Boolean) + 1;
    this.most = header.length;
    this.notice = notice;
  }

  /** Refuses a row where the signs are strong, and gives a notice where they are weak. */
  see(row: CsvRow): void {
    let { line } = row;
    for (const [index, cell] of row.cells.entries()) {
      const breaks = countLines(cell);
      if (breaks === 0) continue;
      const sign = this.signOfRows(row.cells, index);
      const problem = `line ${line}: a quote opens a cell that runs to line ${line + breaks}, over lines that look like rows`;
      if (sign === "strong") {
        throw usageError(
          problem,
          "If the quotes are just text, add --quotes literal to read each line as a row. If it is one cell, add --quotes standard",
        );
      }
      if (sign === "weak" && this.notices++ < MOST_NOTICES) {
        const others = this.notices === MOST_NOTICES ? " Later such cells are not named." : "";
        this.notice?.(
          `${problem}. It is read as one cell; --quotes literal reads each line as a row.${others}`,
        );
      }
      line += breaks;
    }
  }

  private signOfRows(cells: readonly string[], index: number): "strong" | "weak" | undefined {
    const cell = cells[index] ?? "";
    const lines = cell.slice(0, EXAMINED_CHARACTERS).split(/\r\n?|\n/);
    // Any line could be a row of one column. Paragraphs and indents speak for one text.
    if (this.most === 1) return lines.every((text) => /^\S/.test(text)) ? "weak" : undefined;

    const after = cell.length > EXAMINED_CHARACTERS ? undefined : cells.length - index - 1;
    if (after === undefined) lines.pop();
    const [first, ...others] = lines
      .map((text, at) => {
        const parts = text.split(this.separator);
        const width = parts.length + (at === 0 ? index : 0) + (at === lines.length - 1 ? (after ?? 0) : 0);
        const opening = at === 0 && index > 0 ? cells[0] : parts[0];
        const isEmpty = at > 0 && width === 1 && text.trim() === "";
        return { isEmpty, fits: width >= this.fewest && width <= this.most, form: formOf(opening) };
      })
      .filter(({ isEmpty }) => !isEmpty);
    const fitting = others.filter(({ fits }) => fits).length;
    if (!first || fitting === 0 || fitting * 2 < others.length || (!first.fits && fitting < 2))
      return undefined;
    const numbered = first.form.includes("0") && others.every(({ form }) => form === first.form);
    return first.fits && numbered && fitting === others.length && fitting > 1 ? "strong" : "weak";
  }
}
