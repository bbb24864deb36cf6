import { type FieldPath, formatFieldPath } from "../../shared/field-path.ts";
import { getField } from "../../shared/values/fields.ts";
import type { Document } from "../../shared/wire.ts";
import type { Table } from "../engine/table.ts";
import { isReserved } from "./collections.ts";
import { EVERYTHING } from "./conditions.ts";
import type { Reader } from "./reader.ts";

const SAMPLE_SIZE = 20;
const UNINDEXED_SAMPLE_SIZE = 300;

/** Lets a table learn names and types from its first documents. Returns whether those were all. */
export async function sample(
  reader: Reader,
  table: Table,
  limit = SAMPLE_SIZE,
  select?: FieldPath[],
): Promise<boolean> {
  const take = ({ fields }: Document) => table.observe(fields);
  return (await reader.read(table.collection, { match: EVERYTHING, limit }, select, take)) < limit;
}

/**
 * Whether any document has a field, which an order by that field shows in one read. Undefined where the
 * field has no index and a sample does not settle it.
 */
export async function hasField(reader: Reader, table: Table, path: FieldPath): Promise<boolean | undefined> {
  const known = isReserved(path) ? false : table.has(path);
  if (known !== undefined) return known;
  table.column(path);
  // Nulls come first, and would say nothing of the field's type.
  const first = await reader.peek(
    table.collection,
    { match: { ...EVERYTHING, ordered: path }, descending: true, limit: 1 },
    [path],
  );
  const [document] = first ?? [];
  if (document) table.observe(document.fields);
  const isSettled = first && (!document || getField(document.fields, path));
  if (!isSettled && !(await sample(reader, table, UNINDEXED_SAMPLE_SIZE, [path]))) return table.has(path);
  table.probed.set(formatFieldPath(path), table.has(path) ?? false);
  return table.has(path);
}
