import { usageError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { SAVE_AS_CSV } from "./archive.ts";
import { columnLetters, type SheetCell, sheetRows } from "./sheet-rows.ts";
import type { Sheet, Workbook } from "./workbook.ts";

/** A few bytes can stand for a long shared text, or for a far column that every row then has. */
const MOST_CHARACTERS = 1024 * MIB;
const MOST_CELLS = 100_000_000;

export interface Survey {
  /** The columns that hold anything, from left to right, each with the last row where it has a double, or 0. */
  columns: Map<number, number>;
  /** What the user should know of the sheet. */
  remarks: string[];
}

/** Counts cells of one sort, and remembers the first. */
class Tally {
  count = 0;
  first = "";

  add({ column, text }: SheetCell, row: number): void {
    if (this.count++ === 0) this.first = `${text} in ${columnLetters(column)}${row}`;
  }

  remark(subject: string): string[] {
    if (this.count === 0) return [];
    return [`${subject}: ${this.first}${this.count > 1 ? ` and ${this.count - 1} more` : ""}`];
  }
}

/** Reads a whole sheet once, for what no single row shows. */
export async function surveySheet(workbook: Workbook, sheet: Sheet): Promise<Survey> {
  const columns = new Map<number, number>();
  const [errors, rounded, formulas] = [new Tally(), new Tally(), new Tally()];
  let [rows, hidden, characters, onlyZeros] = [0, 0, 0, true];
  for await (const row of sheetRows(workbook, sheet)) {
    rows++;
    if (row.hidden) hidden++;
    for (const cell of row.cells) {
      columns.set(cell.column, cell.kind === "double" ? row.number : (columns.get(cell.column) ?? 0));
      characters += cell.text.length;
      if (cell.kind === "error") errors.add(cell, row.number);
      if (cell.rounded) rounded.add(cell, row.number);
      if (cell.result === undefined) continue;
      formulas.add(cell, row.number);
      onlyZeros &&= cell.result === "0" && cell.kind !== "boolean";
    }
    if (characters > MOST_CHARACTERS || rows * columns.size > MOST_CELLS)
      throw usageError(
        `it holds more than ${MOST_CELLS} cells or ${MOST_CHARACTERS / MIB} MiB of text`,
        SAVE_AS_CSV,
      );
  }
  // Libraries that write formulas cannot work them out, and some put 0 for each result.
  if (workbook.awaitsCalculation && formulas.count > 0 && onlyZeros) {
    throw usageError(
      `its formulas were never worked out, and all were saved as 0, first ${formulas.first}`,
      "Open the workbook in a spreadsheet and save it, which works the formulas out.",
    );
  }
  return {
    columns: new Map([...columns].sort(([a], [b]) => a - b)),
    remarks: [
      ...errors.remark("cells that hold an error give no field"),
      ...rounded.remark("spreadsheets keep 15 digits, so long numbers may have lost their last"),
      ...(hidden > 0 ? [`hidden rows are read like the others, and there are ${hidden}`] : []),
    ],
  };
}
