import { BatchWriter, type RunState } from "../bulk/batch-writer.ts";
import { type Halves, PairWriter } from "../bulk/pair-writer.ts";
import { inBatches } from "../bulk/pool.ts";
import { DESTINATION_EXISTS, type Failure, guarded, OUTCOME_UNKNOWN, type Step } from "../bulk/step.ts";
import type { Firestore } from "../client/connection.ts";
import { type ReadResult, readDocuments } from "../documents/read.ts";
import { pathOf } from "../shared/paths.ts";
import type { Document } from "../shared/wire.ts";
import { type Change, hadNoEffect } from "./change.ts";
import { type UndoJournal, undoIsOn } from "./journal.ts";
import type { UndoLog } from "./log.ts";
import { type Pair, settlePair } from "./pair.ts";
import {
  type Conflict,
  conflictReason,
  isAsBefore,
  moveBack,
  NEVER_CONFIRMED,
  type Restore,
  restoreFields,
  restorePair,
  restoring,
} from "./restore.ts";
import { settle } from "./settle.ts";
import { writtenFields } from "./written-fields.ts";

/** Skipped documents are all counted, and this many are named. */
const NAMED_SKIPS = 20;
/** An undo by field is meant for documents that others write, so it reads again when one comes between. */
const FIELD_ROUNDS = 4;

export const CHANGED_SINCE = "CHANGED_SINCE";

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

/** Changes that are undone together or not at all. */
export type Unit = [Change] | Pair;

type UndoStep = Step & { unit: Unit; conflict?: Conflict; halves?: Halves };
type PairStep = UndoStep & { halves: Halves };

const isOvertaken = ({ code }: Failure) => ["CHANGED", "ALREADY_EXISTS", DESTINATION_EXISTS].includes(code);
const isPairStep = (step: UndoStep): step is PairStep => step.halves !== undefined;
const charactersOf = ({ write, halves }: UndoStep) =>
  JSON.stringify(halves?.map((half) => half.write) ?? write).length;

/** One undo, page by page. */
export class UndoRun {
  readonly outcome: UndoOutcome = { restored: 0, unchanged: 0, skipped: 0, conflicts: [], causes: new Map() };
  /** Both begin with the first write. */
  log: UndoLog | undefined;
  writers: { singles: BatchWriter; pairs: PairWriter<PairStep> } | undefined;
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

  async restore(page: Unit[], round = 1): Promise<void> {
    const now = await readDocuments(
      this.firestore,
      page.flat().map(({ name }) => name),
    );
    const steps: UndoStep[] = [];
    for (const unit of page) {
      const step = await (unit.length === 2 ? this.pairStep(unit, now) : this.singleStep(unit[0], now));
      if (step) steps.push(step);
    }
    const again: Unit[] = [];
    for (const batch of inBatches(steps, charactersOf)) {
      const { singles, pairs } = this.open(now);
      const failures = [
        ...(await singles.write(batch.filter((step) => !isPairStep(step)))),
        ...(await pairs.write(batch.filter(isPairStep))),
      ];
      const failureOf = new Map(failures.map((failure) => [failure.step, failure]));
      for (const step of batch) {
        const failure = failureOf.get(step);
        if (failure && isOvertaken(failure) && this.options.fields && round < FIELD_ROUNDS)
          again.push(step.unit);
        else this.count(step, failure);
      }
    }
    if (again.length > 0) await this.restore(again, round + 1);
  }

  private count({ unit, conflict }: UndoStep, failure: Failure | undefined): void {
    const { outcome } = this;
    for (const { name } of unit) {
      if (failure)
        this.skip(name, isOvertaken(failure) ? CHANGED_SINCE : failure.code, { reason: failure.message });
      else if (conflict) {
        this.skip(name, CHANGED_SINCE, conflict);
        outcome.partlyRestored = (outcome.partlyRestored ?? 0) + 1;
      } else outcome.restored++;
    }
  }

  /** The step that undoes a change. With none to take, it counts the document. */
  private async singleStep(saved: Change, now: ReadResult): Promise<UndoStep | undefined> {
    const change = await settle(this.firestore, saved, this.entry.since, now);
    if (change !== saved) this.entry.save([change]);
    const { step, conflict } = await this.decide(change, now.found.get(change.name));
    if (step) return { ...step, unit: [change], conflict };
    if (conflict) this.skip(change.name, CHANGED_SINCE, conflict);
    else this.outcome.unchanged++;
    return undefined;
  }

  private async pairStep(saved: Pair, now: ReadResult): Promise<UndoStep | undefined> {
    const pair = await settlePair(this.firestore, saved, this.entry.since, now);
    if (pair !== saved) this.entry.save(pair);
    const { steps, reasons } = restorePair(pair, now, this.journal, this.options);
    const [one, other] = steps;
    if (one && other) return { ...one, unit: pair, halves: [one, other] };
    if (one) return { ...one, unit: pair };
    if (reasons) {
      this.skip(pair[0].name, CHANGED_SINCE, { reason: reasons[0] });
      this.skip(pair[1].name, CHANGED_SINCE, { reason: reasons[1] });
      if (moveBack(pair, now, this.journal)) this.outcome.fieldsWouldHelp = true;
    } else this.outcome.unchanged += pair.length;
    return undefined;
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

  private open({ readTime }: ReadResult) {
    const { firestore, options } = this;
    const { id } = this.entry;
    if (undoIsOn(firestore, options.noUndo))
      this.log ??= this.journal.begin(`undo ${id}${options.fields ? " --fields" : ""}`, readTime, id);
    const run: RunState = { log: this.log, since: readTime };
    this.writers ??= {
      singles: new BatchWriter(firestore, run),
      pairs: new PairWriter<PairStep>(firestore, run, ({ halves }) => halves),
    };
    return this.writers;
  }
}
