import type { CsvRow } from "../../base/csv/rows.ts";
import type { Table, TableOptions } from "../../base/csv/table.ts";
import type { ExactJson } from "../../base/json/json.ts";

export interface TableRow extends CsvRow {
  /** In a workbook, the value of each cell that is not text. Its cell holds the same in ISO's spelling. */
  values?: (ExactJson | undefined)[];
}

/** The rows of a CSV file or of a workbook's sheet. */
export interface ImportTable extends Table<TableRow> {
  /** A workbook has none, and there an empty cell is no field rather than an empty string. */
  delimiter?: string;
}

/** Reads a table from its start, since types and paths take passes of their own. */
export type OpenTable = (options: TableOptions) => Promise<ImportTable>;
