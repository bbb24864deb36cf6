import type { Firestore } from "../client/connection.ts";
import { readDocuments } from "../documents/read.ts";
import { parseFieldPath } from "../shared/field-path.ts";
import { pathOf } from "../shared/paths.ts";
import { applyWrites } from "../shared/values/apply.ts";
import { printFields } from "../shared/values/print.ts";
import { type Document, type Fields, type Write, writtenName } from "../shared/wire.ts";
import { fieldsOf } from "../undo/change.ts";
import { BulkPlan, type PlannedStep } from "./plan.ts";
import type { BulkWork } from "./run.ts";

const SAMPLE_SIZE = 3;
const DRY_RUN_WRITES = 20;

/** The number of steps and the first few. Without a cheaper count, that checks the whole plan. */
async function countAndSample(
  firestore: Firestore,
  work: BulkWork,
  wanted: number,
): Promise<{ total: number; steps: PlannedStep[] }> {
  if (work.count) {
    // A dry run prints the query of the real run.
    const steps = await Array.fromAsync(work.plan(firestore.runtime.dryRun ? undefined : wanted));
    return { total: steps.length < wanted ? steps.length : await work.count(), steps };
  }
  const plan = BulkPlan.scratch();
  try {
    const { total } = await plan.fill(work.plan(), (done) => {
      firestore.runtime.signal.throwIfAborted();
      firestore.runtime.progress("reading", { done });
    });
    return { total, steps: plan.batches().next().value?.slice(0, wanted) ?? [] };
  } finally {
    plan.close();
  }
}

/** For a write that changes some fields, only those are shown. */
function shown(fields: Fields | undefined, { updateMask, updateTransforms = [] }: Write, root: string) {
  if (!fields || !updateMask) return fields ? printFields(fields, root) : null;
  const paths = [
    ...(updateMask.fieldPaths ?? []),
    ...updateTransforms.map(({ fieldPath = "" }) => fieldPath),
  ];
  const touched = new Set(paths.map((path) => parseFieldPath(path)[0]));
  return printFields(Object.fromEntries(Object.entries(fields).filter(([name]) => touched.has(name))), root);
}

function sample(write: Write, before: Document | undefined, root: string) {
  const after = applyWrites(fieldsOf(before), [write], () => ({ timestampValue: new Date().toISOString() }));
  return {
    path: pathOf(writtenName(write)),
    before: shown(fieldsOf(before), write, root),
    after: shown(after, write, root),
  };
}

/** What the work would touch: a count, and a few documents before and after. Nothing is written. */
export async function previewBulk(firestore: Firestore, work: BulkWork) {
  const { total, steps } = await countAndSample(firestore, work, SAMPLE_SIZE);
  const unread = steps.filter(({ before }) => !before).map(({ write }) => writtenName(write));
  const found = unread.length > 0 ? (await readDocuments(firestore, unread)).found : undefined;
  return {
    total,
    sample: steps.map(({ write, before }) =>
      sample(write, before ?? found?.get(writtenName(write)), firestore.root),
    ),
  };
}

/** Throws the work's first request as a dry run: its query, or for a file its first writes. */
export async function dryRunBulk(firestore: Firestore, work: BulkWork): Promise<void> {
  const { total, steps } = await countAndSample(firestore, work, DRY_RUN_WRITES);
  if (total > steps.length)
    firestore.runtime.notice(`all ${total} records are valid; the first ${steps.length} are shown`);
  await firestore.call("batchWrite", { writes: steps.map(({ write }) => write) });
}
