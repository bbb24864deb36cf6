import { messageOf } from "../../base/error.ts";
import { inPool } from "../../base/pool.ts";
import { BatchWriter } from "../bulk/batch-writer.ts";
import { batchesAtOnce, inBatches } from "../bulk/pool.ts";
import { guarded, OUTCOME_UNKNOWN, type Step } from "../bulk/step.ts";
import { stoppedError } from "../bulk/stopped.ts";
import type { Firestore } from "../client/connection.ts";
import { readDocuments } from "../documents/read.ts";
import { pathOf } from "../shared/paths.ts";
import { type Document, type Write, writtenName } from "../shared/wire.ts";
import { type Change, dataDigest, fieldsOf, hadNoEffect } from "./change.ts";
import { UndoJournal, undoIsOn } from "./journal.ts";
import type { UndoLog } from "./log.ts";
import { readChange, sizeOf } from "./saved-change.ts";
import { settle } from "./settle.ts";

/** Skipped documents are all counted, and this many are named. */
const NAMED_SKIPS = 20;
const PAGE_CHANGES = 100;

export const CHANGED_SINCE = "CHANGED_SINCE";
export const CHANGE_DAMAGED = "CHANGE_DAMAGED";

export interface UndoOutcome {
  restored: number;
  /** Documents that were already as they had been, or that the write never changed. */
  unchanged: number;
  skipped: number;
  /** Those of the skipped whose restore was sent and never answered. */
  perhapsRestored?: number;
  conflicts: { path: string; reason: string }[];
  /** The first document that was skipped for each cause, by the cause's code. */
  causes: Map<string, { path: string; reason: string }>;
  undo?: string;
}

/** Why a document cannot be put back without losing someone's work, if it cannot. */
function conflictReason(
  change: Change,
  current: Document | undefined,
  journal: UndoJournal,
): string | undefined {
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

/** An entry's changes, in pages whose documents fit in memory both as they were and as they were left. */
function pagesOf(
  firestore: Firestore,
  journal: UndoJournal,
  entry: UndoLog,
  onDamaged: (name: string) => void,
) {
  const changes = journal.paths(entry.id).flatMap((path) => {
    const change = readChange(entry, firestore.name(path));
    if (change !== "damaged") return change ? [change] : [];
    onDamaged(firestore.name(path));
    return [];
  });
  return inBatches(changes, sizeOf, PAGE_CHANGES);
}

/** The first batch of restores, as it would go out if no document had changed since the write. */
async function dryRunUndo(
  firestore: Firestore,
  journal: UndoJournal,
  entry: UndoLog,
  force: boolean,
): Promise<void> {
  for (const page of pagesOf(firestore, journal, entry, () => {})) {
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
  const journal = new UndoJournal(firestore);
  const entry = journal.find(id);
  if (firestore.runtime.dryRun) await dryRunUndo(firestore, journal, entry, options.force);
  const total = entry.size;
  const outcome: UndoOutcome = { restored: 0, unchanged: 0, skipped: 0, conflicts: [], causes: new Map() };
  const skip = (name: string, code: string, reason: string) => {
    const conflict = { path: pathOf(name), reason };
    if (outcome.skipped++ < NAMED_SKIPS) outcome.conflicts.push(conflict);
    if (!outcome.causes.has(code)) outcome.causes.set(code, conflict);
    if (code === OUTCOME_UNKNOWN) outcome.perhapsRestored = (outcome.perhapsRestored ?? 0) + 1;
  };
  let log: UndoLog | undefined;
  let writer: BatchWriter | undefined;

  const restore = async (page: Change[]) => {
    const now = await readDocuments(
      firestore,
      page.map(({ name }) => name),
    );
    const steps: Step[] = [];
    for (const saved of page) {
      const change = await settle(firestore, saved, entry.since, now);
      if (change !== saved) entry.save([change]);
      const current = now.found.get(change.name);
      const reason = options.force ? undefined : conflictReason(change, current, journal);
      const asBefore = dataDigest(fieldsOf(current)) === dataDigest(fieldsOf(change.before));
      if (asBefore || hadNoEffect(change, current, entry.since)) outcome.unchanged++;
      else if (reason) skip(change.name, CHANGED_SINCE, reason);
      else steps.push(options.force ? { write: restoring(change) } : guarded(restoring(change), current));
    }
    for (const batch of inBatches(steps, ({ write }) => JSON.stringify(write).length)) {
      if (undoIsOn(firestore, options.noUndo)) log ??= journal.begin(`undo ${id}`, now.readTime, id);
      writer ??= new BatchWriter(firestore, { log, since: now.readTime });
      const failures = await writer.write(batch);
      outcome.restored += batch.length - failures.length;
      for (const { step, code, message } of failures) {
        skip(
          writtenName(step.write),
          /^(CHANGED|ALREADY_EXISTS)$/.test(code) ? CHANGED_SINCE : code,
          message,
        );
      }
    }
    firestore.runtime.progress("restoring", {
      done: outcome.restored + outcome.unchanged + outcome.skipped,
      total,
    });
  };
  const pages = pagesOf(firestore, journal, entry, (name) =>
    skip(name, CHANGE_DAMAGED, `its earlier state is damaged in ${journal.path}`),
  );
  try {
    await inPool(pages, batchesAtOnce(firestore.endpoint), restore);
  } catch (error) {
    if (!writer) throw error;
    throw stoppedError(error, {
      total,
      done: writer.written + outcome.unchanged,
      failed: outcome.skipped - (outcome.perhapsRestored ?? 0),
      inDoubt: writer.inDoubt,
      undo: log?.id,
      next: "To finish, run the same command again, which restores nothing twice.",
    });
  }
  try {
    return { ...outcome, undo: log?.close() };
  } catch (error) {
    firestore.runtime.notice(`the state folder was not tidied: ${messageOf(error)}`);
    return { ...outcome, undo: log?.id };
  }
}
