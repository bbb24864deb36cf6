import { messageOf } from "../../base/error.ts";
import { inPool } from "../../base/pool.ts";
import { BatchWriter } from "../bulk/batch-writer.ts";
import { batchesAtOnce, inBatches } from "../bulk/pool.ts";
import { type Failure, guarded, OUTCOME_UNKNOWN, type Step } from "../bulk/step.ts";
import { stoppedError } from "../bulk/stopped.ts";
import type { Firestore } from "../client/connection.ts";
import { type ReadResult, readDocuments } from "../documents/read.ts";
import { pathOf } from "../shared/paths.ts";
import { type Document, type Write, writtenName } from "../shared/wire.ts";
import { type Change, hadNoEffect, type SettledChange } from "./change.ts";
import { editsBetween } from "./field-changes.ts";
import { UndoJournal, undoIsOn } from "./journal.ts";
import type { UndoLog } from "./log.ts";
import {
  type Conflict,
  conflictReason,
  editing,
  isAsBefore,
  NEVER_CONFIRMED,
  type Restore,
  restoreFields,
  restoring,
} from "./restore.ts";
import { readChange, sizeOf } from "./saved-change.ts";
import { settle } from "./settle.ts";
import { recordedFields, writtenFields } from "./written-fields.ts";

/** Skipped documents are all counted, and this many are named. */
const NAMED_SKIPS = 20;
const PAGE_CHANGES = 100;
/** An undo by field is meant for documents that others write, so it reads again when one comes between. */
const FIELD_ROUNDS = 4;

export const CHANGED_SINCE = "CHANGED_SINCE";
export const CHANGE_DAMAGED = "CHANGE_DAMAGED";

export interface UndoOptions {
  force: boolean;
  /** Put back only the fields that the write changed. */
  fields: boolean;
  noUndo: boolean;
}

type NamedConflict = Conflict & { path: string };

export interface UndoOutcome {
  restored: number;
  /** Documents that were already as they had been, or that the write never changed. */
  unchanged: number;
  skipped: number;
  /** Those of the skipped in which some fields were put back, and others left. */
  partlyRestored?: number;
  /** Those of the skipped whose restore was sent and never answered. */
  perhapsRestored?: number;
  conflicts: NamedConflict[];
  /** The first document that was skipped for each cause, by the cause's code. */
  causes: Map<string, NamedConflict>;
  /** An undo by field would put back something that this one skipped. */
  fieldsWouldHelp?: boolean;
  undo?: string;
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

/** The restore of a document that is as the write left it. Undefined where only a read could tell. */
function plannedRestore(change: SettledChange, { force, fields }: UndoOptions): Write | undefined {
  const { name, before, after } = change;
  const left = after.updateTime === undefined ? undefined : { name, updateTime: after.updateTime };
  if (!fields) return force ? restoring(change) : guarded(restoring(change), left).write;
  if (!before || !left) return guarded(restoring(change), left).write;
  const written = recordedFields(change);
  return written && guarded(editing(name, editsBetween(written, before.fields ?? {})), left).write;
}

/** The first batch of restores, as it would go out if no document had changed since the write. */
async function dryRunUndo(firestore: Firestore, journal: UndoJournal, entry: UndoLog, options: UndoOptions) {
  for (const page of pagesOf(firestore, journal, entry, () => {})) {
    const writes = page.flatMap((change) => {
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
    await firestore.call("batchWrite", { writes: batch });
  }
}

const isOvertaken = ({ code }: Failure) => /^(CHANGED|ALREADY_EXISTS)$/.test(code);

/** One undo, page by page. */
class UndoRun {
  readonly outcome: UndoOutcome = { restored: 0, unchanged: 0, skipped: 0, conflicts: [], causes: new Map() };
  /** Both begin with the first write. */
  log: UndoLog | undefined;
  writer: BatchWriter | undefined;
  private readonly firestore: Firestore;
  private readonly journal: UndoJournal;
  private readonly entry: UndoLog;
  private readonly options: UndoOptions;

  constructor(firestore: Firestore, journal: UndoJournal, entry: UndoLog, options: UndoOptions) {
    this.firestore = firestore;
    this.journal = journal;
    this.entry = entry;
    this.options = options;
  }

  skip(name: string, code: string, conflict: Conflict): void {
    const { outcome } = this;
    const named = { path: pathOf(name), ...conflict };
    if (outcome.skipped++ < NAMED_SKIPS) outcome.conflicts.push(named);
    if (!outcome.causes.has(code)) outcome.causes.set(code, named);
    if (code === OUTCOME_UNKNOWN) outcome.perhapsRestored = (outcome.perhapsRestored ?? 0) + 1;
  }

  async restore(page: Change[], round = 1): Promise<void> {
    const { outcome } = this;
    const now = await readDocuments(
      this.firestore,
      page.map(({ name }) => name),
    );
    const steps: (Step & { change: Change; conflict?: Conflict })[] = [];
    for (const saved of page) {
      const change = await settle(this.firestore, saved, this.entry.since, now);
      if (change !== saved) this.entry.save([change]);
      const { step, conflict } = await this.decide(change, now.found.get(change.name));
      if (step) steps.push({ ...step, change, conflict });
      else if (conflict) this.skip(change.name, CHANGED_SINCE, conflict);
      else outcome.unchanged++;
    }
    const again: Change[] = [];
    for (const batch of inBatches(steps, ({ write }) => JSON.stringify(write).length)) {
      const failures = new Map((await this.writerFor(now).write(batch)).map((item) => [item.step, item]));
      for (const step of batch) {
        const [name, failure] = [writtenName(step.write), failures.get(step)];
        if (failure && isOvertaken(failure) && this.options.fields && round < FIELD_ROUNDS) {
          again.push(step.change);
        } else if (failure) {
          this.skip(name, isOvertaken(failure) ? CHANGED_SINCE : failure.code, { reason: failure.message });
        } else if (step.conflict) {
          this.skip(name, CHANGED_SINCE, step.conflict);
          outcome.partlyRestored = (outcome.partlyRestored ?? 0) + 1;
        } else outcome.restored++;
      }
    }
    if (again.length > 0) await this.restore(again, round + 1);
  }

  private async decide(change: Change, current: Document | undefined): Promise<Restore> {
    const { force, fields } = this.options;
    if (isAsBefore(change, current) || hadNoEffect(change, current, this.entry.since)) return {};
    if (fields) return this.byField(change, current);
    if (force) return { step: { write: restoring(change) } };
    const reason = conflictReason(change, current, this.journal);
    if (!reason) return { step: guarded(restoring(change), current) };
    // Without recorded edits the answer may cost a read, so only the first few are asked.
    if (!this.outcome.fieldsWouldHelp && ("edits" in change || this.outcome.skipped < NAMED_SKIPS)) {
      const { step } = await this.byField(change, current);
      if (step) this.outcome.fieldsWouldHelp = true;
    }
    return { conflict: { reason } };
  }

  private async byField(change: Change, current: Document | undefined): Promise<Restore> {
    if (!("after" in change)) return { conflict: { reason: NEVER_CONFIRMED } };
    const written = () => writtenFields(this.firestore, this.journal, change, current);
    return restoreFields(change, current, written, this.options.force);
  }

  private writerFor({ readTime }: ReadResult): BatchWriter {
    const { id } = this.entry;
    if (undoIsOn(this.firestore, this.options.noUndo))
      this.log ??= this.journal.begin(`undo ${id}${this.options.fields ? " --fields" : ""}`, readTime, id);
    this.writer ??= new BatchWriter(this.firestore, { log: this.log, since: readTime });
    return this.writer;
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
    if (!run.writer) throw error;
    throw stoppedError(error, {
      total,
      done: run.writer.written + outcome.unchanged,
      failed: outcome.skipped - (outcome.perhapsRestored ?? 0) - (outcome.partlyRestored ?? 0),
      inDoubt: run.writer.inDoubt,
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
