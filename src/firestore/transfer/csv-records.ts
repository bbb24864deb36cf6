import { spellColumn } from "../../base/csv/column-names.ts";
import { type CsvOptions, readCsv } from "../../base/csv/reader.ts";
import type { CsvRow } from "../../base/csv/rows.ts";
import { unguardCell } from "../../base/csv/writer.ts";
import { within } from "../../base/error.ts";
import type { ExactObject } from "../../base/json/json.ts";
import { type ColumnType, findColumn, findColumnTypes, readCell, type TypeOptions } from "./column-types.ts";
import { fieldForCsvColumn, PATH_COLUMN } from "./export-format.ts";
import type { SourceRecord } from "./json-records.ts";

const TEXT: ColumnType = { type: "string", reading: 0 };

export interface CsvImportOptions extends CsvOptions, TypeOptions {
  into?: string;
  idField?: string;
}

/** A table's rows as records. `open` gives the text anew, because types take a pass of their own. */
export async function* csvRecords(
  open: () => AsyncGenerator<string>,
  options: CsvImportOptions,
): AsyncGenerator<SourceRecord> {
  const layout = { ...options, knownColumn: options.idField ?? options.types?.[0]?.[0] };
  const table = await readCsv(open(), layout);
  // With nowhere else to put them, rows go where a first column of paths says: that is our own export.
  const isExport = options.into === undefined && table.columns[0]?.toLowerCase() === PATH_COLUMN;
  const idColumn =
    options.idField === undefined ? -1 : findColumn(table.columns, options.idField, "--id-field");
  const fields = isExport
    ? table.columns.map((column) => fieldForCsvColumn(unguardCell(column)))
    : table.columns;

  let types: ColumnType[] = [];
  if (options.infer || options.types) {
    types = await findColumnTypes(
      await readCsv(open(), { ...layout, notice: undefined }),
      options,
      isExport ? 0 : -1,
    );
    const found = types.flatMap(({ type }, index) =>
      type === "string" ? [] : `${spellColumn(table.columns, table.columns[index] ?? "")}:${type}`,
    );
    if (options.infer) options.notice?.(`column types: ${found.join(",") || "all string"}`);
  }

  const places = table.columns.map((column) => `column ${JSON.stringify(column)}`);
  let last: CsvRow | undefined;
  for await (const row of table.rows) {
    const { line, cells } = row;
    last = row;
    const data: ExactObject = new Map();
    for (const [index, cell] of cells.entries()) {
      if (isExport && (index === 0 || cell === "")) continue;
      const place = `line ${line}, ${places[index]}`;
      const json = within(place, () => readCell(isExport ? unguardCell(cell) : cell, types[index] ?? TEXT));
      if (json !== undefined) data.set(fields[index] ?? "", json);
    }
    // A header is never a tag, even the only one of its file that starts with `$`.
    const wrapped =
      data.size === 1 && data.keys().every((key) => key.startsWith("$")) ? new Map([["$map", data]]) : data;
    yield {
      line,
      data: wrapped,
      id: cells[idColumn]?.trim(),
      path: isExport ? unguardCell(cells[0] ?? "") : undefined,
    };
  }
  if (/^\s*((grand )?totals?|sum):?\s*$/i.test(last?.cells[0] ?? ""))
    options.notice?.(
      `line ${last?.line} looks like a row of totals, and is taken as a record like the others`,
    );
}
