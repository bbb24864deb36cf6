import { inPool } from "../../base/pool.ts";
import { BatchWriter } from "../bulk/batch-writer.ts";
import { batchesAtOnce, inBatches } from "../bulk/pool.ts";
import { guarded, type Step } from "../bulk/step.ts";
import type { Firestore } from "../connection.ts";
import { readDocuments } from "../documents.ts";
import { pathOf } from "../paths.ts";
import { type Document, type Write, writtenName } from "../wire.ts";
import { type Change, dataDigest, fieldsOf, hadNoEffect } from "./change.ts";
import { Journal, undoIsOn } from "./journal.ts";
import type { UndoLog } from "./log.ts";
import { settle } from "./settle.ts";

/** Skipped documents are all counted, and this many are named. */
const NAMED_SKIPS = 20;

export interface UndoOutcome {
  restored: number;
  /** Documents that were already as they had been, or that the write never changed. */
  unchanged: number;
  skipped: number;
  conflicts: { path: string; reason: string }[];
  undo?: string;
}

/** Why a document cannot be put back without losing someone's work, if it cannot. */
function obstacle(change: Change, current: Document | undefined, journal: Journal): string | undefined {
  if (!("after" in change)) return "the write was never confirmed, and what it did cannot be proved now";
  const { updateTime } = current ?? {};
  if (updateTime === change.after.updateTime) return undefined;
  // Undoing a later write gives the same data a new update time, and must not block undoing this one.
  const same = updateTime !== undefined && dataDigest(fieldsOf(current)) === change.after.digest;
  if (same && journal.restored(pathOf(change.name), updateTime)) return undefined;
  return updateTime ? `changed at ${updateTime}` : "deleted since";
}

function restoring({ name, before }: Change): Write {
  return before ? { update: { name, fields: before.fields ?? {} } } : { delete: name };
}

/** The first batch of restores, as it would go out if no document had changed since the write. */
async function dryRunUndo(firestore: Firestore, entry: UndoLog, force: boolean): Promise<void> {
  for (const page of entry.pages()) {
    const writes = page.flatMap((change) => {
      if (!("after" in change) || hadNoEffect(change, undefined, entry.since)) return [];
      const { updateTime } = change.after;
      const left = updateTime === undefined ? undefined : { name: change.name, updateTime };
      return force ? restoring(change) : guarded(restoring(change), left).write;
    });
    const [batch] = inBatches(writes, (write) => JSON.stringify(write).length);
    if (batch) await firestore.call("batchWrite", { writes: batch });
  }
}

/** Puts back the documents that one command changed. Running it again is harmless. */
export async function undo(
  firestore: Firestore,
  id: string,
  options: { force: boolean; noUndo: boolean },
): Promise<UndoOutcome> {
  const journal = new Journal(firestore);
  const entry = journal.find(id);
  if (firestore.runtime.dryRun) await dryRunUndo(firestore, entry, options.force);
  const total = entry.size;
  const outcome: UndoOutcome = { restored: 0, unchanged: 0, skipped: 0, conflicts: [] };
  const skip = (name: string, reason: string) => {
    if (outcome.skipped++ < NAMED_SKIPS) outcome.conflicts.push({ path: pathOf(name), reason });
  };
  let log: UndoLog | undefined;
  let writer: BatchWriter | undefined;

  await inPool(entry.pages(), batchesAtOnce(firestore.endpoint), async (page) => {
    const now = await readDocuments(
      firestore,
      page.map(({ name }) => name),
    );
    const steps: Step[] = [];
    for (const saved of page) {
      const change = await settle(firestore, saved, entry.since, now);
      if (change !== saved) entry.save([change]);
      const current = now.found.get(change.name);
      const reason = options.force ? undefined : obstacle(change, current, journal);
      const asBefore = dataDigest(fieldsOf(current)) === dataDigest(fieldsOf(change.before));
      if (asBefore || hadNoEffect(change, current, entry.since)) outcome.unchanged++;
      else if (reason) skip(change.name, reason);
      else steps.push(options.force ? { write: restoring(change) } : guarded(restoring(change), current));
    }
    for (const batch of inBatches(steps, ({ write }) => JSON.stringify(write).length)) {
      if (undoIsOn(firestore, options.noUndo)) log ??= journal.begin(`undo ${id}`, now.readTime, id);
      writer ??= new BatchWriter(firestore, { log, since: now.readTime });
      const failures = await writer.write(batch);
      outcome.restored += batch.length - failures.length;
      for (const { step, message } of failures) skip(writtenName(step.write), message);
    }
    firestore.runtime.progress("restoring", {
      done: outcome.restored + outcome.unchanged + outcome.skipped,
      total,
    });
  });
  return { ...outcome, undo: log?.close() };
}
