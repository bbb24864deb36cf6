import { Exit, QuiverError, usageError, within } from "../../base/error.ts";
import { detectRowFormat, extensionOf, namesCsv } from "../../base/files/row-format.ts";
import { preceded, textPieces } from "../../base/files/text-stream.ts";
import { ExactNumber, printableJson } from "../../base/json/json.ts";
import { didYouMean } from "../../base/nearest.ts";
import type { PlannedStep } from "../bulk/plan.ts";
import type { BulkWork } from "../bulk/run.ts";
import type { Firestore } from "../client/connection.ts";
import { MODE_WRITES, type WriteMode } from "../documents/writes.ts";
import { checkId, generateId, parseDocumentPath, splitPath } from "../shared/paths.ts";
import { type Dialect, membersOf } from "../shared/values/read.ts";
import type { Write } from "../shared/wire.ts";
import type { CsvImportOptions } from "./csv-records.ts";
import { readExportRecord } from "./export-format.ts";
import { fingerprintOf, type ImportSource } from "./import-source.ts";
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
  const { format, head, rest } = await detectRowFormat(name, open());
  const extension = extensionOf(name);
  if (format === "csv" || namesCsv(name)) return "csv";
  if (format === "array") return "json";
  if (format === undefined || extension === "jsonl" || extension === "ndjson") return "jsonl";
  if (!/^\s*\{/.test(head)) return "json";
  return (await startsWithJsonLine(preceded([head], rest), { alone: extension !== "json" }))
    ? "jsonl"
    : "json";
}

/** The file's records. Where the first is a line of our export, all must be. */
async function* readRecords(source: ImportSource, options: ImportOptions): AsyncGenerator<SourceRecord> {
  const open = () => textPieces(source.chunks(), options.encoding);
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
  notice?: (message: string) => void,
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

  for await (const record of readRecords(source, { ...options, notice })) {
    if (into !== undefined && record.path !== undefined && replaced === undefined) {
      replaced = await commonCollection(readRecords(source, options));
      // An export of `logs` may hold nothing but `logs/x/runs/…`, and then more is replaced than was meant.
      if (replaced.includes("/")) notice?.(`--into puts ${into} in place of ${replaced}`);
    }
    empty = false;
    const place = `line ${record.line}`;
    const write = within(place, () => writeFor(firestore.name(pathFor(record)), record, mode, dialect));
    const shownByWrite = !write.updateTransforms && !write.updateMask;
    yield { write, place, data: shownByWrite ? undefined : JSON.stringify(printableJson(record.data)) };
  }
  if (empty) notice?.(`${source.name} holds no records`);
}

export async function importWork(
  firestore: Firestore,
  source: ImportSource,
  options: ImportOptions,
): Promise<BulkWork> {
  const { into, idField, mode, types, infer, plain, dateOrder, decimal } = options;
  async function* plan(notice?: (message: string) => void) {
    try {
      yield* planImport(firestore, source, options, notice);
    } catch (error) {
      if (!(error instanceof QuiverError) || error.exit !== Exit.usage) throw error;
      throw error.message.startsWith("cannot read")
        ? error
        : error.with({ message: `${source.name}: ${error.message}` });
    }
  }
  // The fingerprint takes the whole input, and a fault should not wait for an end that may never come.
  if (source.isLong) {
    let done = 0;
    for await (const _ of plan()) firestore.runtime.progress("checking", { done: ++done });
  }
  const fingerprint = await fingerprintOf(source);
  return {
    command: `import ${source.name}${into === undefined ? "" : ` --into ${into}`}`,
    identity: [
      "import",
      source.path ?? fingerprint,
      into,
      idField,
      mode,
      types,
      infer,
      plain,
      dateOrder,
      decimal,
    ],
    fingerprint,
    plan: () => plan(firestore.runtime.notice),
  };
}
