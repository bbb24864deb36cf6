import { type CsvOptions, readCsv } from "../../base/csv/reader.ts";
import type { TypeOptions } from "./column-types.ts";
import type { ReadOptions, SourceRecord } from "./reader.ts";
import { tableRecords } from "./table-records.ts";

export interface CsvImportOptions extends CsvOptions, TypeOptions {
  into?: string;
  idField?: string;
  /** Whether a column such as `address.city` is a field inside a map. */
  flatten?: boolean;
  /** The name of a workbook's sheet. */
  sheet?: string;
}

/** A CSV file's rows as records. `open` gives the text anew. */
export function csvRecords(
  open: () => AsyncGenerator<string>,
  options: ReadOptions,
): AsyncGenerator<SourceRecord> {
  return tableRecords((layout) => readCsv(open(), { ...options, ...layout }), options);
}
