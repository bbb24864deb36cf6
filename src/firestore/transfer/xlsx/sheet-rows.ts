import { within } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { workbookDamage } from "./archive.ts";
import { type Cell, readSheetCell, type StoredCell } from "./cell.ts";
import type { Sheet, Workbook } from "./workbook.ts";
import { type Attributes, LONGEST_TEXT, parseInSteps, RichText, type XmlListener } from "./xml.ts";

const LARGEST_SHEET = 1024 * MIB;
const MOST_COLUMNS = 16_384;
const LONGEST_ROW = 24 * MIB;

export interface SheetCell extends Cell {
  /** From 0. */
  column: number;
  /** Of a formula, its result as it is stored. */
  result: string | undefined;
}

export interface SheetRow {
  /** From 1, as a spreadsheet shows it. */
  number: number;
  hidden: boolean;
  /** Those that hold anything, from left to right. */
  cells: SheetCell[];
}

/** `A` for 0, and `AA` for 26. */
export function columnLetters(column: number): string {
  return (
    (column >= 26 ? columnLetters(Math.floor(column / 26) - 1) : "") + String.fromCharCode(65 + (column % 26))
  );
}

function columnOf(address: string): number {
  let column = 0;
  for (let at = 0; at < address.length && address.charCodeAt(at) > 64; at++)
    column = column * 26 + (address.charCodeAt(at) & 31);
  return column - 1;
}

class SheetListener implements XmlListener {
  readonly finished: SheetRow[] = [];
  private readonly workbook: Workbook;
  private readonly inline = new RichText();
  private row: SheetRow = { number: 0, hidden: false, cells: [] };
  private rowLength = 0;
  private column = -1;
  private cell: StoredCell | undefined;
  private inValue = false;

  constructor(workbook: Workbook) {
    this.workbook = workbook;
  }

  open(name: string, attributes: () => Attributes, parent: string | undefined): void {
    const { cell } = this;
    if (name === "row" && parent === "sheetData") this.startRow(attributes());
    else if (name === "c" && parent === "row") this.startCell(attributes());
    else if (cell && name === "f") cell.hasFormula = true;
    else if (cell && name === "v") {
      this.inValue = true;
      cell.content = "";
    } else if (cell) this.inline.open(name, parent);
  }

  text(text: string): void {
    if (!this.cell || !this.inValue) this.inline.add(text);
    else if ((this.cell.content?.length ?? 0) < LONGEST_TEXT) this.cell.content += text;
    else throw workbookDamage("it holds a text that is longer than any cell");
  }

  close(name: string): void {
    const { cell: stored, column, row } = this;
    this.inValue = false;
    this.inline.close();
    if (name === "row" && row.cells.length > 0) {
      this.finished.push(row);
      this.row = { ...row, cells: [] };
    }
    if (stored && name === "is") Object.assign(stored, { type: "inlineStr", content: this.inline.take() });
    if (!stored || name !== "c") return;
    this.cell = undefined;
    const cell = within(`cell ${columnLetters(column)}${row.number}`, () =>
      readSheetCell(stored, this.workbook),
    );
    if (!cell) return;
    const { kind, text, rounded } = cell;
    row.cells.push({ kind, text, rounded, column, result: stored.hasFormula ? stored.content : undefined });
    this.rowLength += text.length;
    if (this.rowLength > LONGEST_ROW) throw workbookDamage(`row ${row.number} is larger than any document`);
  }

  /** A row or a cell without an address follows the one before it. */
  private startRow({ r, hidden }: Attributes): void {
    const number = r === undefined ? this.row.number + 1 : Number(r);
    if (!Number.isSafeInteger(number) || number <= this.row.number)
      throw workbookDamage(`the row after row ${this.row.number} is out of order`);
    this.row = { number, hidden: hidden === "1" || hidden === "true", cells: [] };
    this.rowLength = 0;
    this.column = -1;
  }

  private startCell({ r, t = "n", s }: Attributes): void {
    const column = r === undefined ? this.column + 1 : columnOf(r);
    if (column <= this.column || column >= MOST_COLUMNS)
      throw workbookDamage(`a cell in row ${this.row.number} is out of order`);
    this.column = column;
    this.cell = { type: t, style: Number(s ?? 0), content: undefined, hasFormula: false };
  }
}

/** The rows of a sheet that hold anything. */
export async function* sheetRows(workbook: Workbook, { part }: Sheet): AsyncGenerator<SheetRow> {
  const listener = new SheetListener(workbook);
  for await (const _ of parseInSteps(workbook.archive, part, LARGEST_SHEET, listener))
    yield* listener.finished.splice(0);
}
