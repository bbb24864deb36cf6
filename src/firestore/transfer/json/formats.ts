import { usageError, within } from "../../../base/error.ts";
import { extensionOf } from "../../../base/files/row-format.ts";
import { peekText, preceded, textPieces } from "../../../base/files/text-stream.ts";
import { readExportRecord } from "../export-format.ts";
import type { ImportSource } from "../import-source.ts";
import { jsonLineRecords, jsonMemberRecords, startsWithJsonLine } from "../json-records.ts";
import type { Reader, ReadOptions } from "../reader.ts";
import type { Reading } from "../readers.ts";

export const JSON_FORMATS = ["jsonl", "json"] as const;
type JsonFormat = (typeof JSON_FORMATS)[number];

async function findLayout(source: ImportSource, { encoding }: ReadOptions): Promise<JsonFormat> {
  const { head, rest } = await peekText(textPieces(source.chunks(), encoding));
  const extension = extensionOf(source.name);
  if (/^\s*\[/.test(head)) return "json";
  if (head.trim() === "" || extension === "jsonl" || extension === "ndjson") return "jsonl";
  if (!/^\s*\{/.test(head)) return "json";
  const isLines = await startsWithJsonLine(preceded([head], rest), { alone: extension !== "json" });
  return isLines ? "jsonl" : "json";
}

/** Where the first record is a line of our export, all must be. */
export function jsonReader(format: JsonFormat): Reader {
  return {
    async *records(source, options) {
      if (options.types || options.infer) {
        throw usageError(
          "--types and --infer are for CSV",
          'In JSON, give a value its type with a tag: {"$timestamp":"…"}.',
        );
      }
      const text = textPieces(source.chunks(), options.encoding);
      let isExport: boolean | undefined;
      for await (const record of (format === "json" ? jsonMemberRecords : jsonLineRecords)(text)) {
        const place = `line ${record.line}`;
        const mayBeOurs = isExport !== false && record.id === undefined && options.idField === undefined;
        const ours = mayBeOurs ? within(place, () => readExportRecord(record.data)) : undefined;
        isExport ??= ours !== undefined;
        if (isExport && !ours) {
          const hint =
            'Each record of an export is {"path":…,"data":{…}}. A list that ends with {"more":true} is incomplete.';
          throw usageError(`${place}: this record has no path and data, as those before it do`, hint);
        }
        yield ours ? { place, ...ours } : record;
      }
    },
  };
}

export async function detectJsonFormat(source: ImportSource, options: ReadOptions): Promise<Reading> {
  const format = await findLayout(source, options);
  return { format, reader: jsonReader(format) };
}
