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

/** Whether a column holds only documents' paths, and then whether they share a top-level collection. */
async function pathsIn({ rows }: ImportTable, column: number): Promise<"none" | "together" | "apart"> {
  let top: string | undefined;
  let apart = false;
  for await (const { cells } of rows) {
    const cell = unguardCell(cells[column] ?? "");
    try {
      if (parseDocumentPath(cell) !== cell) return "none";
    } catch (error) {
      if (error instanceof QuiverError) return "none";
      throw error;
    }
    top ??= cell.slice(0, cell.indexOf("/") + 1);
    apart ||= !cell.startsWith(top);
  }
  if (top === undefined) return "none";
  return apart ? "apart" : "together";
}

/**
 * Whether a table is our own export. With nowhere else to put them, rows go where a first column of paths
 * says. With `--into`, that column could also be anyone's list of files, so each of its cells is looked at.
 */
export async function findExportMarks(
  { columns, unnamed }: ImportTable,
  again: () => Promise<ImportTable>,
  {
    into,
    defaultCollection,
    idField,
    only,
    inputFormat,
    notice,
  }: ReadOptions & { defaultCollection?: string },
): Promise<ExportMarks> {
  const pathColumn = columns.findIndex((column) => !unnamed.has(column));
  if (columns[pathColumn]?.toLowerCase() !== PATH_COLUMN) return NOT_OURS;
  if ((into ?? defaultCollection) === undefined || only?.length) return { pathColumn, guarded: true };
  const paths = await pathsIn(await again(), pathColumn);
  if (paths === "none") return NOT_OURS;
  if (into === undefined) return { pathColumn, guarded: true };
  if (inputFormat !== undefined) {
    notice?.("the first column holds paths, as in an export; to keep their ids, leave out --input-format");
    return NOT_OURS;
  }
  if (paths === "apart") {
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
