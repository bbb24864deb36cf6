import { usageError, within } from "../../../base/error.ts";
import { readExportRecord } from "../export-format.ts";
import { jsonLineRecords, jsonMemberRecords } from "../json-records.ts";
import type { ReadOptions, SourceRecord } from "../reader.ts";
import { isBackfireLine } from "./backfire.ts";

const EXPORT_HINT =
  'Each record of an export is {"path":…,"data":{…}}. A list that ends with {"more":true} is incomplete.';
const BACKFIRE_HINT =
  "It is a line of firestore-backfire, which is read with --input-format firestore-backfire.";

/** The records as they stand. Where the first is a line of our export, all must be. */
export async function* literalRecords(
  text: AsyncIterable<string>,
  layout: "json" | "jsonl",
  { idField }: ReadOptions,
): AsyncGenerator<SourceRecord> {
  let isExport: boolean | undefined;
  for await (const record of (layout === "json" ? jsonMemberRecords : jsonLineRecords)(text)) {
    const place = `line ${record.line}`;
    const mayBeOurs = isExport !== false && record.id === undefined && idField === undefined;
    const ours = mayBeOurs ? within(place, () => readExportRecord(record.data)) : undefined;
    isExport ??= ours !== undefined;
    if (isExport && !ours) {
      const hint = isBackfireLine(record.data) ? BACKFIRE_HINT : EXPORT_HINT;
      throw usageError(`${place}: this record has no path and data, as those before it do`, hint);
    }
    yield ours ? { place, ...ours } : record;
  }
}
