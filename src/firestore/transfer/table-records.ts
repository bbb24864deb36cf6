import { spellColumn } from "../../base/csv/column-names.ts";
import { unguardCell } from "../../base/csv/writer.ts";
import { usageError, within } from "../../base/error.ts";
import type { FieldPath } from "../shared/field-path.ts";
import { type ColumnType, findColumn, findColumnTypes, readCell } from "./column-types.ts";
import { fieldForCsvColumn } from "./export-format.ts";
import { fieldOfColumn } from "./flat-columns.ts";
import type { ImportTable, OpenTable, TableRow } from "./import-table.ts";
import { MixedColumns } from "./mixed-columns.ts";
import { type ExportMarks, findExportMarks } from "./path-column.ts";
import type { ReadOptions, SourceRecord } from "./reader.ts";
import { plainJson, RowData } from "./row-data.ts";

const TEXT: ColumnType = { type: "string", reading: 0 };
const LOOKS_NESTED = /^[\p{L}_][\p{L}\d_]*(\.[\p{L}_][\p{L}\d_]*)+$/u;
/** Well past Firestore's limit, which has the better message. */
const DEEPEST = 100;

function fieldsOf(
  { columns }: ImportTable,
  marks: ExportMarks,
  { flatten, notice }: ReadOptions,
): FieldPath[] {
  const names = marks.guarded ? columns.map(unguardCell) : columns;
  if (flatten) {
    const paths = names.map(fieldOfColumn);
    if (paths.every(({ length }) => length <= DEEPEST)) return paths;
    throw usageError(`a column's name has more than ${DEEPEST} parts`, "Leave out --flatten.");
  }
  const fields = marks.pathColumn >= 0 ? names.map(fieldForCsvColumn) : names;
  const nested = fields.find((name) => LOOKS_NESTED.test(name));
  if (nested)
    notice?.(`the column ${nested} is stored as one field with a dot in its name; --flatten makes a map`);
  return fields.map((name) => [name]);
}

async function typesOf(table: ImportTable, options: ReadOptions, textColumn: number): Promise<ColumnType[]> {
  const { columns } = table;
  const types = await findColumnTypes(table, options, textColumn);
  const found = types.flatMap(({ type }, index) =>
    type === "string" ? [] : `${spellColumn(columns, columns[index] ?? "")}:${type}`,
  );
  const subject = table.delimiter === undefined ? "types of text cells" : "column types";
  if (options.infer) options.notice?.(`${subject}: ${found.join(",") || "all string"}`);
  return types;
}

/** The rows of a CSV file or a sheet as records. */
export async function* tableRecords(open: OpenTable, options: ReadOptions): AsyncGenerator<SourceRecord> {
  const { idField, notice } = options;
  const layout = { ...options, keepUnnamed: true, knownColumn: idField ?? options.types?.[0]?.[0] };
  const again = () => open({ ...layout, notice: undefined });
  const table = await open(layout);
  const { columns } = table;
  const idColumn = idField === undefined ? -1 : findColumn(columns, idField, "--id-field");
  const marks = await findExportMarks(table, again, options);
  const { pathColumn, guarded } = marks;
  const fields = fieldsOf(table, marks, options);
  const types = options.infer || options.types ? await typesOf(await again(), options, pathColumn) : [];
  const typed = new Set(options.types?.map(([name]) => findColumn(columns, name, "--types")));
  const keepsEmpty = columns.map(
    (column) => pathColumn < 0 && table.delimiter !== undefined && !table.unnamed.has(column),
  );
  const places = columns.map((column) => `column ${JSON.stringify(column)}`);
  const textOf = (cell = "") => (guarded ? unguardCell(cell) : cell);

  function cellValue({ cells, values }: TableRow, index: number) {
    const [type = TEXT, own] = [types[index], values?.[index]];
    if (own !== undefined)
      return typed.has(index) ? readCell(cells[index] ?? "", { ...type, reading: 0 }) : own;
    const json = readCell(textOf(cells[index]), type);
    return options.plain && type.type === "json" && json !== undefined ? plainJson(json) : json;
  }

  const mixed = new MixedColumns();
  let last: TableRow | undefined;
  for await (const row of table.rows) {
    const { line, cells } = row;
    last = row;
    const data = new RowData();
    for (const [index, cell] of cells.entries()) {
      if (index === pathColumn || (!keepsEmpty[index] && cell === "")) continue;
      if (cell.trim() === "" && table.unnamed.has(columns[index] ?? "")) continue;
      within(`line ${line}, ${places[index]}`, () => {
        const json = cellValue(row, index);
        if (json === undefined) return;
        data.set(fields[index] ?? [], json);
        if (row.values && !typed.has(index)) mixed.see(index, line, json);
      });
    }
    yield {
      line,
      data: data.json(),
      converted: true,
      id: idColumn < 0 ? undefined : textOf(cells[idColumn]).trim(),
      path: pathColumn < 0 ? undefined : textOf(cells[pathColumn]),
    };
  }
  for (const text of mixed.notices(columns)) notice?.(text);
  if (/^\s*((grand )?totals?|sum):?\s*$/i.test(last?.cells[0] ?? ""))
    notice?.(`line ${last?.line} looks like a row of totals, and is taken as a record like the others`);
}
