import { usageError } from "../../base/error.ts";
import { detectRowFormat, namesCsv } from "../../base/files/row-format.ts";
import { textPieces } from "../../base/files/text-stream.ts";
import { detectBinaryFormat } from "./binary-formats.ts";
import type { ImportSource } from "./import-source.ts";
import { JSON_FORMATS } from "./json/names.ts";
import type { Reader, ReadOptions } from "./reader.ts";

/** What `--input-format` takes. */
export const INPUT_FORMATS = ["csv", "tsv", "xlsx", "backup", ...JSON_FORMATS] as const;
export type InputFormat = (typeof INPUT_FORMATS)[number];

/** A source's format, and the reader for it. */
export interface Reading {
  format: InputFormat;
  reader: Reader;
}

async function csvReader(separator?: string): Promise<Reader> {
  const { csvRecords } = await import("./csv-records.ts");
  return {
    records: (source, options) =>
      csvRecords(() => textPieces(source.chunks(), options.encoding), {
        ...options,
        delimiter: options.delimiter ?? separator,
      }),
  };
}

async function readerFor(format: InputFormat, source: ImportSource, options: ReadOptions): Promise<Reader> {
  if (format === "csv") return csvReader();
  if (format === "tsv") return csvReader("\t");
  if (format === "xlsx") return (await import("./xlsx/reader.ts")).xlsxReader;
  if (format === "backup") return (await import("./backup/reader.ts")).backupReader;
  return (await import("./json/formats.ts")).jsonReader(format, source, options);
}

/** Undefined for JSON, whose formats only the content tells apart. */
async function detectFormat(source: ImportSource, options: ReadOptions): Promise<InputFormat | undefined> {
  const { format, rest } = await detectRowFormat(source.name, textPieces(source.chunks(), options.encoding));
  await rest.return(undefined);
  return format === "csv" || namesCsv(source.name) ? "csv" : undefined;
}

function refuseIdleFlags(format: InputFormat | undefined, { sheet, flatten }: ReadOptions): void {
  if (sheet !== undefined && format !== "xlsx") throw usageError("--sheet is for .xlsx", "Leave it out.");
  if (flatten && format !== "xlsx" && format !== "csv" && format !== "tsv")
    throw usageError("--flatten is for CSV and .xlsx", "Leave it out: this format has maps of its own.");
}

/** The reader for the format that `--input-format` names, or else for the one that the source is found in. */
export async function chooseReader(source: ImportSource, options: ReadOptions): Promise<Reading> {
  const format =
    options.inputFormat ?? (await detectBinaryFormat(source)) ?? (await detectFormat(source, options));
  refuseIdleFlags(format, options);
  if (format) return { format, reader: await readerFor(format, source, options) };
  return (await import("./json/formats.ts")).detectJsonFormat(source, options);
}
