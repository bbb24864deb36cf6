import { QuiverError, usageError, within } from "../../base/error.ts";
import { type ExactJson, ExactNumber, printableJson } from "../../base/json.ts";
import { didYouMean } from "../../base/nearest.ts";
import { textPieces } from "../../base/text-stream.ts";
import type { PlannedStep } from "../bulk/job.ts";
import type { BulkWork } from "../bulk/run.ts";
import type { Firestore } from "../connection.ts";
import { checkId, generateId, parseDocumentPath, splitPath } from "../paths.ts";
import { type Dialect, membersOf } from "../values/read.ts";
import type { Write } from "../wire.ts";
import { MODE_WRITES, type WriteMode } from "../writes.ts";
import type { CsvImportOptions } from "./csv-records.ts";
import { readExportRecord } from "./export-format.ts";
import type { ImportSource } from "./import-source.ts";
import { jsonLineRecords, jsonMemberRecords, type SourceRecord, startsWithJsonLine } from "./json-records.ts";

export type InputFormat = "jsonl" | "json" | "csv" | "tsv";

export interface ImportOptions extends CsvImportOptions {
  mode: WriteMode;
  inputFormat?: InputFormat;
  encoding?: string;
  plain?: boolean;
}

async function detectFormat(
  { name }: ImportSource,
  open: () => AsyncGenerator<string>,
): Promise<InputFormat> {
  const extension = /\.(\w+)(\.gz)?$/.exec(name.toLowerCase())?.[1];
  if (extension === "csv" || extension === "tsv") return "csv";
  let first = "";
  for await (const piece of open()) {
    first = piece.trimStart().charAt(0);
    if (first) break;
  }
  const namedLines = extension === "jsonl" || extension === "ndjson";
  if (first === "[") return "json";
  if (namedLines || first === "") return "jsonl";
  if (first !== "{") return extension === "json" ? "json" : "csv";
  // One line by itself is a document, unless it could be an object keyed by id.
  const alone = (json: ExactJson) =>
    readExportRecord(json) !== undefined ||
    (extension !== "json" && json instanceof Map && json.values().some((member) => !(member instanceof Map)));
  return (await startsWithJsonLine(open(), { alone })) ? "jsonl" : "json";
}

/** The file's records. Where the first is a line of our export, all must be. */
async function* readRecords(source: ImportSource, options: ImportOptions): AsyncGenerator<SourceRecord> {
  const open = () => textPieces(source.path, options.encoding);
  const format = options.inputFormat ?? (await detectFormat(source, open));
  if (format === "csv" || format === "tsv") {
    const delimiter = options.delimiter ?? (format === "tsv" ? "\t" : undefined);
    yield* (await import("./csv-records.ts")).csvRecords(open, { ...options, delimiter });
    return;
  }
  if (options.types || options.infer) {
    throw usageError(
      "--types and --infer are for CSV",
      'In JSON, give a value its type with a tag: {"$timestamp":"…"}.',
    );
  }
  let isExport: boolean | undefined;
  for await (const record of (format === "json" ? jsonMemberRecords : jsonLineRecords)(open())) {
    const mayBeOurs = isExport !== false && record.id === undefined && options.idField === undefined;
    const ours = mayBeOurs ? within(`line ${record.line}`, () => readExportRecord(record.data)) : undefined;
    isExport ??= ours !== undefined;
    if (isExport && !ours) {
      const hint =
        'Each record of an export is {"path":…,"data":{…}}. A list that ends with {"more":true} is incomplete.';
      throw usageError(`line ${record.line}: this record has no path and data, as those before it do`, hint);
    }
    yield ours ? { line: record.line, ...ours } : record;
  }
}

/** The deepest collection that holds every path of an export, which `--into` stands in for. */
async function commonCollection(records: AsyncIterable<SourceRecord>): Promise<string> {
  let common: string[] | undefined;
  for await (const { path = "" } of records) {
    const segments = splitPath(path.replace(/^\//, "")).parent.split("/");
    const differs = common?.findIndex((segment, index) => segment !== segments[index]) ?? -1;
    common = differs < 0 ? (common ?? segments) : segments.slice(0, differs);
  }
  if (common?.length) return common.slice(0, common.length % 2 === 0 ? -1 : undefined).join("/");
  throw usageError(
    "--into: the export holds several top-level collections",
    "Leave out --into, or export one collection.",
  );
}

function idOf({ id, data }: SourceRecord, { idField }: ImportOptions, dialect: Dialect): string {
  if (id !== undefined) return checkId(id);
  if (idField === undefined) return generateId();
  const members = membersOf(data, dialect);
  const value = members?.get(idField);
  if (typeof value === "string") return checkId(value);
  if (value instanceof ExactNumber && /^-?\d+$/.test(value.source)) return value.source;
  const hint = `${value === undefined ? didYouMean(idField, members?.keys() ?? []) : ""}Every record needs a string or an integer there.`;
  throw usageError(`there is no usable id in the field ${JSON.stringify(idField)}`, hint);
}

function writeFor(name: string, { id, data }: SourceRecord, mode: WriteMode, dialect: Dialect): Write {
  if (!(data instanceof Map)) {
    const hint =
      "Give an array of objects, one object a line, or an object keyed by id, with nothing wrapped around it.";
    throw usageError(
      id === undefined ? "the record is not an object" : `${JSON.stringify(id)} does not hold an object`,
      hint,
    );
  }
  const write = MODE_WRITES[mode](name, data, dialect);
  if (write.updateTransforms?.some(({ increment }) => increment)) {
    throw usageError(
      "$increment cannot be imported, since a resumed import could apply it twice",
      "Use batch or update-where.",
    );
  }
  return write;
}

async function* planImport(
  firestore: Firestore,
  source: ImportSource,
  options: ImportOptions,
): AsyncGenerator<PlannedStep> {
  const { into, mode } = options;
  const dialect = { root: firestore.root, plain: options.plain };
  let replaced: string | undefined;
  let empty = true;
  const pathFor = (record: SourceRecord) => {
    if (record.path !== undefined) {
      const path = parseDocumentPath(record.path);
      return replaced === undefined ? path : into + path.slice(replaced.length);
    }
    if (into !== undefined) return `${into}/${idOf(record, options, dialect)}`;
    throw usageError("the record has no path", "Say which collection it goes in with --into COLLECTION.");
  };

  for await (const record of readRecords(source, { ...options, notice: firestore.runtime.notice })) {
    if (into !== undefined && record.path !== undefined && replaced === undefined) {
      replaced = await commonCollection(readRecords(source, options));
      // An export of `logs` may hold nothing but `logs/x/runs/…`, and then more is replaced than was meant.
      if (replaced.includes("/")) firestore.runtime.notice(`--into puts ${into} in place of ${replaced}`);
    }
    empty = false;
    const place = `line ${record.line}`;
    const write = within(place, () => writeFor(firestore.name(pathFor(record)), record, mode, dialect));
    const shownByWrite = !write.updateTransforms && !write.updateMask;
    yield { write, place, data: shownByWrite ? undefined : JSON.stringify(printableJson(record.data)) };
  }
  if (empty) firestore.runtime.notice(`${source.name} holds no records`);
}

export function importWork(firestore: Firestore, source: ImportSource, options: ImportOptions): BulkWork {
  const { into, idField, mode, types, infer, plain, dateOrder, decimal } = options;
  return {
    command: `import ${source.name}${into === undefined ? "" : ` --into ${into}`}`,
    identity: ["import", source.identity, into, idField, mode, types, infer, plain, dateOrder, decimal],
    fingerprint: source.fingerprint,
    async *plan() {
      try {
        yield* planImport(firestore, source, options);
      } catch (error) {
        throw error instanceof QuiverError
          ? error.with({ message: `${source.name}: ${error.message}` })
          : error;
      }
    },
  };
}
