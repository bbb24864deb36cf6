import { usageError } from "../../base/error.ts";
import { ColumnOrder, type Context } from "../../cli/command.ts";
import { toggle } from "../../cli/parameter.ts";
import type { FieldPath } from "../../firestore/shared/field-path.ts";
import type { Document } from "../../firestore/shared/wire.ts";

export const flatten = toggle("CSV: a column for each nested field, as address.city, in --select's order");

/** How a list prints documents under `--flatten`. `extra` names the columns that the command adds. */
export async function flatTable(select: FieldPath[] | undefined, { format }: Context, extra: string[]) {
  if (format !== "csv" && format !== "table")
    throw usageError("--flatten is for CSV and tables", "Add --format csv, or an --out that ends in .csv.");
  const { FlatColumns } = await import("../../firestore/transfer/flat-columns.ts");
  const flat = new FlatColumns(select, extra);
  return {
    order: new ColumnOrder((names) => flat.arrangeRecords(names)),
    print: (document: Document, root: string) => flat.record(document, root),
  };
}
