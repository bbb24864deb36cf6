import type { Runtime } from "../../state/runtime.ts";
import { BulkPlan, type PlannedStep } from "../bulk/plan.ts";
import { applyWrites } from "../shared/values/apply.ts";
import { standardSizeError } from "../shared/values/limits.ts";
import { printFields } from "../shared/values/print.ts";
import { FILE_ROOT } from "./file-documents.ts";
import type { ImportOptions } from "./import.ts";
import { type ImportSource, sourceError } from "./import-source.ts";
import { placedRecords } from "./placement.ts";
import { chooseReader, type InputFormat } from "./readers.ts";
import { recordWrite } from "./record-write.ts";

const SAMPLE_SIZE = 3;
const MOST_COLLECTIONS = 200;

export interface ImportPreview {
  format: InputFormat;
  count: number;
  /** Documents by collection. Subcollections of one name count together, with `*` for their parents' ids. */
  collections: Record<string, number>;
  /** The documents in collections past those listed. */
  inOtherCollections?: number;
  sample: { path: string; data: unknown }[];
}

function collectionPattern(path: string): string {
  const segments = path.split("/").slice(0, -1);
  return segments.map((segment, index) => (index % 2 === 0 ? segment : "*")).join("/");
}

/** Checks a whole file as an import would, with no database, and tells what it holds. */
export async function previewImport(
  source: ImportSource,
  given: ImportOptions,
  runtime: Runtime,
): Promise<ImportPreview> {
  const options = { ...given, notice: runtime.notice };
  const now = { timestampValue: new Date().toISOString() };
  const counts = new Map<string, number>();
  const firstOfEach: ImportPreview["sample"] = [];
  const others: ImportPreview["sample"] = [];
  let inOtherCollections: number | undefined;
  let tooLarge: string | undefined;
  const plan = BulkPlan.scratch();
  try {
    const { format, reader } = await chooseReader(source, options);
    // The plan is given names alone, which is all that it needs to find a document that comes twice.
    async function* names(): AsyncGenerator<PlannedStep> {
      for await (const placed of placedRecords(reader, source, options)) {
        const { path, place } = placed;
        const write = recordWrite(placed, options.mode, { root: FILE_ROOT, plain: options.plain });
        const sizeError = tooLarge ? undefined : standardSizeError(path, write.update?.fields ?? {});
        if (sizeError) tooLarge = `${place}: ${path}: ${sizeError.message}`;
        const pattern = collectionPattern(path);
        const earlier = counts.get(pattern) ?? 0;
        if (earlier > 0 || counts.size < MOST_COLLECTIONS) counts.set(pattern, earlier + 1);
        else inOtherCollections = (inOtherCollections ?? 0) + 1;
        const sample = earlier === 0 ? firstOfEach : others;
        if (sample.length < SAMPLE_SIZE) {
          const fields = applyWrites(undefined, [write], () => now);
          sample.push({ path, data: printFields(fields, FILE_ROOT) });
        }
        yield { write: { delete: path }, place };
      }
    }
    const { total } = await plan.fill(names(), (done) => {
      runtime.signal.throwIfAborted();
      runtime.progress("reading", { done });
    });
    if (tooLarge) runtime.notice(tooLarge);
    return {
      format,
      count: total,
      collections: Object.fromEntries([...counts].sort(([a], [b]) => (a < b ? -1 : 1))),
      inOtherCollections,
      sample: [...firstOfEach, ...others].slice(0, SAMPLE_SIZE),
    };
  } catch (error) {
    throw sourceError(source, error);
  } finally {
    plan.close();
  }
}
