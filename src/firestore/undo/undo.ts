import { messageOf } from "../../base/error.ts";
import { inPool } from "../../base/pool.ts";
import { batchesAtOnce, inBatches } from "../bulk/pool.ts";
import { guarded } from "../bulk/step.ts";
import { stoppedError } from "../bulk/stopped.ts";
import type { Firestore } from "../client/connection.ts";
import type { Write } from "../shared/wire.ts";
import { hadNoEffect, type SettledChange } from "./change.ts";
import { editsBetween } from "./field-changes.ts";
import { UndoJournal } from "./journal.ts";
import type { UndoLog } from "./log.ts";
import { pairOf } from "./pair.ts";
import { editing, restoring } from "./restore.ts";
import { readChange, sizeOf } from "./saved-change.ts";
import { type UndoOptions, type UndoOutcome, UndoRun, type Unit } from "./undo-run.ts";
import { recordedFields } from "./written-fields.ts";

const PAGE_CHANGES = 100;

export const CHANGE_DAMAGED = "CHANGE_DAMAGED";

/** An entry's changes, in pages whose documents fit in memory both as they were and as they were left. */
function pagesOf(
  firestore: Firestore,
  journal: UndoJournal,
  entry: UndoLog,
  onDamaged: (name: string) => void,
) {
  const units = journal.paths(entry.id).flatMap((path): Unit[] => {
    const change = readChange(entry, firestore.name(path));
    if (change === undefined) return [];
    if (change !== "damaged") {
      if (change.partner === undefined) return [[change]];
      const pair = pairOf(entry, change);
      // Each half has a row, and the pair is taken at one of them.
      if (pair) return change.name < change.partner ? [pair] : [];
    }
    onDamaged(firestore.name(path));
    return [];
  });
  return inBatches(units, (unit) => unit.reduce((sum, change) => sum + sizeOf(change), 0), PAGE_CHANGES);
}

/** The restore of a document that is as the write left it. Undefined where only a read could tell. */
function plannedRestore(change: SettledChange, { force, fields }: UndoOptions): Write | undefined {
  const { name, before, after } = change;
  const left = after.updateTime === undefined ? undefined : { name, updateTime: after.updateTime };
  if (force && !fields && !change.partner) return restoring(change);
  if (!fields || !before || !left) return guarded(restoring(change), left).write;
  const written = recordedFields(change);
  return written && guarded(editing(name, editsBetween(written, before.fields ?? {})), left).write;
}

/** The first batch of restores, as it would go out if no document had changed since the write. */
async function dryRunUndo(firestore: Firestore, journal: UndoJournal, entry: UndoLog, options: UndoOptions) {
  for (const page of pagesOf(firestore, journal, entry, () => {})) {
    const writes = page.flat().flatMap((change) => {
      if (!("after" in change) || hadNoEffect(change, undefined, entry.since)) return [];
      return plannedRestore(change, options) ?? [];
    });
    const [batch] = inBatches(writes, (write) => JSON.stringify(write).length);
    if (!batch) continue;
    if (options.fields) {
      firestore.runtime.notice(
        "a dry run reads nothing: the real run checks each field, and ties each write to the version that it read",
      );
    }
    await firestore.call(page[0]?.length === 2 ? "commit" : "batchWrite", { writes: batch });
  }
}

/** Puts back the documents that one command changed. Running it again is harmless. */
export async function undo(firestore: Firestore, id: string, options: UndoOptions): Promise<UndoOutcome> {
  const journal = new UndoJournal(firestore);
  const entry = journal.find(id);
  if (firestore.runtime.dryRun) await dryRunUndo(firestore, journal, entry, options);
  const total = entry.size;
  const run = new UndoRun(firestore, journal, entry, options);
  const { outcome } = run;
  const pages = pagesOf(firestore, journal, entry, (name) =>
    run.skip(name, CHANGE_DAMAGED, { reason: `its earlier state is damaged in ${journal.path}` }),
  );
  try {
    await inPool(pages, batchesAtOnce(firestore.endpoint), async (page) => {
      await run.restore(page);
      const done = outcome.restored + outcome.unchanged + outcome.skipped;
      firestore.runtime.progress("restoring", { done, total });
    });
  } catch (error) {
    if (!run.writers) throw error;
    const { singles, pairs } = run.writers;
    throw stoppedError(error, {
      total,
      done: singles.written + 2 * pairs.written + outcome.unchanged,
      failed: outcome.skipped - (outcome.perhapsRestored ?? 0) - (outcome.partlyRestored ?? 0),
      inDoubt: singles.inDoubt.union(pairs.inDoubt),
      undo: run.log?.id,
      next: "To finish, run the same command again, which restores nothing twice.",
    });
  }
  try {
    return { ...outcome, undo: run.log?.close() };
  } catch (error) {
    firestore.runtime.notice(`the state folder was not tidied: ${messageOf(error)}`);
    return { ...outcome, undo: run.log?.id };
  }
}
