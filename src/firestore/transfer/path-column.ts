import { unguardCell } from "../../base/csv/writer.ts";
import { QuiverError } from "../../base/error.ts";
import { parseDocumentPath } from "../shared/paths.ts";
import { PATH_COLUMN } from "./export-format.ts";
import type { ImportTable } from "./import-table.ts";
import type { ReadOptions } from "./reader.ts";

export interface ExportMarks {
  /** The column that says where each row goes, or -1. */
  pathColumn: number;
  /** Whether cells have an apostrophe before what a spreadsheet would run. */
  guarded: boolean;
}

const NOT_OURS: ExportMarks = { pathColumn: -1, guarded: false };

/** With more cells than this that are no document's path, a column is plainly something else. */
const MOST_STRAYS = 20;

function isPath(cell: string): boolean {
  try {
    return parseDocumentPath(cell) === cell;
  } catch (error) {
    if (error instanceof QuiverError) return false;
    throw error;
  }
}

/** How many cells are documents' paths, whether those are in several top-level collections, and the other lines. */
async function pathsIn({ rows }: ImportTable, column: number) {
  const found = { count: 0, apart: false, strays: [] as number[] };
  let top: string | undefined;
  for await (const { line, cells } of rows) {
    const cell = unguardCell(cells[column] ?? "");
    if (isPath(cell)) {
      found.count++;
      top ??= cell.slice(0, cell.indexOf("/") + 1);
      found.apart ||= !cell.startsWith(top);
    } else if (found.strays.push(line) > MOST_STRAYS) break;
  }
  return found;
}

/**
 * Whether a table is our own export. With nowhere else to put them, rows go where a first column of paths
 * says. With `--into`, that column could also be anyone's list of files, so each of its cells is looked at.
 */
export async function findExportMarks(
  { columns, unnamed }: ImportTable,
  again: () => Promise<ImportTable>,
  { into, defaultCollection, idField, only, inputFormat, notice }: ReadOptions,
): Promise<ExportMarks> {
  const pathColumn = columns.findIndex((column) => !unnamed.has(column));
  if (columns[pathColumn]?.toLowerCase() !== PATH_COLUMN) return NOT_OURS;
  if ((into ?? defaultCollection) === undefined || only?.length) return { pathColumn, guarded: true };
  const { count, apart, strays } = await pathsIn(await again(), pathColumn);
  if (count <= strays.length) return NOT_OURS;
  if (strays.length > 0) {
    notice?.(
      `the first column is stored as a field and gives no ids, since line ${strays[0]} has no document's path there`,
    );
    return NOT_OURS;
  }
  if (into === undefined) return { pathColumn, guarded: true };
  if (inputFormat !== undefined) {
    notice?.("the first column holds paths, as in an export; to keep their ids, leave out --input-format");
    return NOT_OURS;
  }
  if (apart) {
    notice?.(
      "the first column holds paths in several collections, and is stored as a field; if this is an export, choose one with --only",
    );
    return NOT_OURS;
  }
  const effect =
    idField === undefined ? "ids come from its path column" : "its guarding apostrophes are removed";
  notice?.(`read as an export: ${effect}; naming an --input-format takes the file literally`);
  return { pathColumn: idField === undefined ? pathColumn : -1, guarded: true };
}
