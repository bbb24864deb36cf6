import { columnIndex } from "../../../base/csv/column-names.ts";
import { readTable, type TableOptions } from "../../../base/csv/table.ts";
import { QuiverError, usageError } from "../../../base/error.ts";
import { type ExactJson, ExactNumber } from "../../../base/json/json.ts";
import type { ImportSource } from "../import-source.ts";
import type { ImportTable, TableRow } from "../import-table.ts";
import type { Reader, ReadOptions, SourceRecord } from "../reader.ts";
import { tableRecords } from "../table-records.ts";
import { Archive } from "./archive.ts";
import { chooseSheet } from "./choose-sheet.ts";
import { columnLetters, type SheetCell, sheetRows } from "./sheet-rows.ts";
import { type Survey, surveySheet } from "./survey.ts";
import { readWorkbook, type Sheet, type Workbook } from "./workbook.ts";

interface PlacedRow extends TableRow {
  stored: (SheetCell | undefined)[];
}

/** Rows with one cell for each column in use. A row of nothing but errors and spaces is empty. */
async function* placedRows(workbook: Workbook, sheet: Sheet, columns: number[]): AsyncGenerator<PlacedRow> {
  const places = new Map(columns.map((column, index) => [column, index]));
  for await (const row of sheetRows(workbook, sheet)) {
    const stored: (SheetCell | undefined)[] = columns.map(() => undefined);
    for (const cell of row.cells) if (cell.kind !== "error") stored[places.get(cell.column) ?? 0] = cell;
    const cells = stored.map((cell) => cell?.text ?? "");
    if (cells.some((cell) => cell.trim())) yield { line: row.number, cells, stored };
  }
}

/** A spreadsheet does not tell 3 from 3.0, so whole numbers are doubles where their column holds a fraction. */
function typedValue(cell: SheetCell | undefined, amongDoubles: boolean): ExactJson | undefined {
  switch (cell?.kind) {
    case "boolean":
      return cell.text === "true";
    case "timestamp":
      return new Map([["$timestamp", cell.text]]);
    case "integer":
    case "double": {
      const isDouble = cell.kind === "double" || (amongDoubles && Number.isSafeInteger(Number(cell.text)));
      return new ExactNumber(isDouble && !/[.e]/.test(cell.text) ? `${cell.text}.0` : cell.text);
    }
    default:
      return undefined;
  }
}

async function openSheet(
  workbook: Workbook,
  sheet: Sheet,
  survey: Survey,
  options: ReadOptions & TableOptions,
): Promise<ImportTable> {
  const columns = [...survey.columns.keys()];
  const nameFor = (index: number) => `column${columnLetters(columns[index] ?? 0)}`;
  const table = await readTable(placedRows(workbook, sheet, columns), { ...options, nameFor });
  const doubles = [...survey.columns.values()].map((lastDouble) => lastDouble > table.headerLine);
  const idColumn = options.idField === undefined ? -1 : columnIndex(table.columns, options.idField);
  async function* rows(): AsyncGenerator<TableRow> {
    for await (const { line, cells, stored } of table.rows) {
      const id = stored[idColumn];
      if (id?.rounded) {
        throw usageError(
          `cell ${columnLetters(id.column)}${line}: the id ${id.text} is a number, of which a spreadsheet keeps 15 digits`,
          "Format the column as text and enter the ids again, or import the file that they came from.",
        );
      }
      yield { line, cells, values: stored.map((cell, index) => typedValue(cell, doubles[index] ?? false)) };
    }
  }
  return { ...table, rows: rows() };
}

async function* records(source: ImportSource, options: ReadOptions): AsyncGenerator<SourceRecord> {
  const archive = await Archive.open(source);
  let place = "";
  try {
    const workbook = await readWorkbook(archive);
    const sheet = await chooseSheet(workbook, options.sheet, options.notice);
    place = `sheet ${JSON.stringify(sheet.name)}`;
    const survey = await surveySheet(workbook, sheet);
    for (const remark of [`reading the workbook's ${place}`, ...survey.remarks]) options.notice?.(remark);
    const open = (layout: TableOptions) => openSheet(workbook, sheet, survey, { ...options, ...layout });
    for await (const { line, ...record } of tableRecords(open, options))
      yield { ...record, place: `${place}, line ${line}` };
  } catch (error) {
    throw error instanceof QuiverError && place
      ? error.with({ message: `${place}, ${error.message}` })
      : error;
  } finally {
    archive.close();
  }
}

export const xlsxReader: Reader = { records };
