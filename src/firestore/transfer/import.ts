import { Exit, QuiverError } from "../../base/error.ts";
import { printableJson } from "../../base/json/json.ts";
import type { PlannedStep } from "../bulk/plan.ts";
import type { BulkWork } from "../bulk/run.ts";
import type { Firestore } from "../client/connection.ts";
import type { WriteMode } from "../documents/writes.ts";
import { fingerprintOf, type ImportSource, sourceError } from "./import-source.ts";
import { TOOL_FORMATS } from "./json/names.ts";
import { placedRecords } from "./placement.ts";
import type { Reader, ReadOptions } from "./reader.ts";
import { chooseReader } from "./readers.ts";
import { recordWrite } from "./record-write.ts";

export interface ImportOptions extends ReadOptions {
  mode: WriteMode;
  resume?: boolean;
}

async function* planImport(
  root: string,
  reader: Reader,
  source: ImportSource,
  options: ImportOptions,
): AsyncGenerator<PlannedStep> {
  try {
    for await (const placed of placedRecords(reader, source, options)) {
      const write = recordWrite(placed, options.mode, { root, plain: options.plain });
      const shownByWrite = !write.updateTransforms && !write.updateMask;
      const data = shownByWrite ? undefined : JSON.stringify(printableJson(placed.record.data));
      yield { write, place: placed.place, data };
    }
  } catch (error) {
    throw sourceError(source, error);
  }
}

/** A fault in the file is left for the plan to name, since a stopped run is finished without reading it. */
async function generatesIds(reader: Reader, source: ImportSource, options: ImportOptions): Promise<boolean> {
  try {
    for await (const { record } of placedRecords(reader, source, options))
      if (record.hasGeneratedId) return true;
  } catch (error) {
    if (!(error instanceof QuiverError) || error.exit !== Exit.usage) throw error;
  }
  return false;
}

export async function importWork(
  { root, runtime }: Firestore,
  source: ImportSource,
  options: ImportOptions,
): Promise<BulkWork> {
  const { into, idField, mode, types, infer, plain, dateOrder, decimal, only } = options;
  const { notice } = runtime;
  const { reader } = await chooseReader(source, { ...options, notice }).catch((error) => {
    throw sourceError(source, error);
  });
  // The fingerprint takes the whole input, and a fault should not wait for an end that may never come.
  if (source.isLong) {
    let done = 0;
    for await (const _ of planImport(root, reader, source, options))
      runtime.progress("checking", { done: ++done });
  }
  const fingerprint = await (reader.fingerprint ?? fingerprintOf)(source);
  // Stored plans are found by their identity, so a flag that they do not know counts only where it is given.
  const furtherFlags = Object.entries({
    only: only?.length ? only : undefined,
    sheet: options.sheet,
    flatten: options.flatten,
    inputFormat: TOOL_FORMATS.find((name) => name === options.inputFormat),
  }).filter(([, value]) => value);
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
      ...furtherFlags,
    ],
    fingerprint,
    repeatHazard:
      options.resume && (await generatesIds(reader, source, options))
        ? "write some records twice, under new ids"
        : undefined,
    plan: () => planImport(root, reader, source, { ...options, notice }),
  };
}
