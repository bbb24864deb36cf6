import { QuiverError } from "../../base/error.ts";
import { sleep } from "../../base/time.ts";
import { ApiError } from "../../google/api-error.ts";
import { Backoff, outcomeIsUnknown } from "../../google/retry.ts";
import type { Firestore } from "../client/connection.ts";
import { type ReadResult, readDocuments } from "../documents/read.ts";
import { pathOf } from "../shared/paths.ts";
import { type WriteResult, writtenName } from "../shared/wire.ts";
import { type PendingChange, settled } from "../undo/change.ts";
import { journalFault } from "../undo/journal.ts";
import { isUnapplied, type Pair, paired, settlePair } from "../undo/pair.ts";
import { readChange, withSize } from "../undo/saved-change.ts";
import { RETRIES, type RunState } from "./batch-writer.ts";
import { RampUp } from "./ramp.ts";
import { DESTINATION_EXISTS, type Failure, OUTCOME_UNKNOWN, type Step, type StepWriter } from "./step.ts";

/** Two writes, each tied to a version of its document or to its absence. At least one leaves a document. */
export type Halves = [Step, Step];

interface Attempt<S extends Step> {
  step: S;
  halves: Halves;
  /** An earlier try may have been applied. */
  doubtful: boolean;
}

type Cause = Omit<Failure, "step">;

/** Refusals that one pair can bring on a whole commit. */
const OWN_FAULT = /^(ALREADY_EXISTS|FAILED_PRECONDITION|NOT_FOUND|INVALID_ARGUMENT)$/;

function pendingOf({ write, before }: Step): PendingChange {
  return { name: writtenName(write), before, writes: [write], exact: true };
}

function pendingPair({ halves: [one, other] }: Attempt<Step>): Pair {
  return paired([pendingOf(one), pendingOf(other)]);
}

function namesOf(attempts: Attempt<Step>[]): string[] {
  return attempts.flatMap(({ halves }) => halves.map(({ write }) => writtenName(write)));
}

/** The precondition that a read shows to have failed, if one has. */
function conflictOf({ halves }: Attempt<Step>, { found }: ReadResult): Cause | undefined {
  for (const { write, before } of halves) {
    const name = writtenName(write);
    if (found.get(name)?.updateTime === before?.updateTime) continue;
    return before
      ? { code: "CHANGED", message: `another writer changed ${pathOf(name)} after it was read` }
      : { code: DESTINATION_EXISTS, message: `${pathOf(name)} already exists` };
  }
  return undefined;
}

/**
 * Writes steps that have two halves, with `:commit`, so that no kill or other writer can part them. A pair
 * applies at most once, so any may be resent. When a commit is refused, a read finds the pairs at fault.
 */
export class PairWriter<S extends Step> implements StepWriter<S> {
  written = 0;
  refused = 0;
  readonly inDoubt = new Set<string>();
  private readonly firestore: Firestore;
  private readonly run: RunState;
  private readonly halvesOf: (step: S) => Halves;
  private readonly ramp: RampUp | undefined;

  constructor(firestore: Firestore, run: RunState, halvesOf: (step: S) => Halves) {
    this.firestore = firestore;
    this.run = run;
    this.halvesOf = halvesOf;
    this.ramp = firestore.endpoint.emulator ? undefined : new RampUp();
  }

  async write(steps: readonly S[]): Promise<Failure<S>[]> {
    const { log, resumed = false } = this.run;
    const failures: Failure<S>[] = [];
    const open: Attempt<S>[] = [];
    for (const step of steps) {
      const saved = resumed && log ? readChange(log, writtenName(step.write)) : undefined;
      const attempt = { step, halves: this.halvesOf(step), doubtful: resumed && (!log || !!saved) };
      if (step.refusal) failures.push(this.fail({ ...attempt, doubtful: false }, step.refusal));
      else if (saved && saved !== "damaged" && "after" in saved) this.confirm(attempt);
      else open.push(attempt);
    }
    try {
      log?.intend(open.flatMap(pendingPair));
    } catch (error) {
      throw journalFault(error);
    }
    return [...failures, ...(await this.apply(open))];
  }

  private async apply(attempts: Attempt<S>[]): Promise<Failure<S>[]> {
    if (attempts.length === 0) return [];
    const refusal = await this.commit(attempts);
    if (!refusal) return [];
    const now = await readDocuments(this.firestore, namesOf(attempts));
    const failures: Failure<S>[] = [];
    const sound: Attempt<S>[] = [];
    for (const attempt of attempts) {
      const conflict = conflictOf(attempt, now);
      if (!conflict) sound.push(attempt);
      else if (!(await this.recognise(attempt, now))) failures.push(this.fail(attempt, conflict));
    }
    if (sound.length < attempts.length) return [...failures, ...(await this.apply(sound))];

    // The read does not show which pair the server refuses, so halving finds it.
    const [only] = attempts;
    if (only && attempts.length === 1) return [this.fail({ ...only, doubtful: false }, refusal)];
    const half = attempts.length >> 1;
    return [...(await this.apply(attempts.slice(0, half))), ...(await this.apply(attempts.slice(half)))];
  }

  /** Applies all the pairs, or returns the refusal that one of them caused. */
  private async commit(attempts: Attempt<S>[]): Promise<ApiError | undefined> {
    const { runtime } = this.firestore;
    const writes = attempts.flatMap(({ halves }) => halves.map(({ write }) => write));
    for (const backoff = new Backoff(runtime, RETRIES); ; ) {
      if (this.ramp) await sleep(this.ramp.book(writes.length, performance.now()), runtime.signal);
      let results: WriteResult[];
      try {
        results = (await this.firestore.call("commit", { writes })).writeResults ?? [];
      } catch (error) {
        if (error instanceof ApiError && OWN_FAULT.test(error.status)) return error;
        if (outcomeIsUnknown(error)) for (const attempt of attempts) this.doubt(attempt);
        if (!(error instanceof QuiverError && error.retryable)) throw error;
        await backoff.wait(error);
        continue;
      }
      for (const attempt of attempts) this.confirm(attempt);
      const change = (half: Step, index: number) =>
        withSize(settled(pendingOf(half), [results[index] ?? {}]), half.write.update);
      this.run.log?.save(
        attempts.flatMap(({ halves: [one, other] }, index) =>
          paired([change(one, 2 * index), change(other, 2 * index + 1)]),
        ),
      );
      return undefined;
    }
  }

  /** Whether it was our own earlier try that caused a pair's conflict. If so, settles the pair. */
  private async recognise(attempt: Attempt<S>, now: ReadResult): Promise<boolean> {
    const { log, since, resumed } = this.run;
    // A resumed run's journal may have lost its last changes, so there every conflict is looked into.
    if (!attempt.doubtful && !resumed) return false;
    const pending = pendingPair(attempt);
    if (isUnapplied(pending, now)) attempt.doubtful = false;
    const pair = await settlePair(this.firestore, pending, since, now);
    if (pair === pending) return false;
    this.confirm(attempt);
    log?.save(pair);
    return true;
  }

  private fail(attempt: Attempt<S>, { code, message }: Cause): Failure<S> {
    const { step } = attempt;
    if (attempt.doubtful) {
      this.doubt(attempt);
      return {
        step,
        code: OUTCOME_UNKNOWN,
        message: `it may have been written: no reply came, and ${message}`,
      };
    }
    this.refused++;
    this.inDoubt.delete(writtenName(step.write));
    if (!step.refusal) this.run.log?.save([], namesOf([attempt]));
    return { step, code, message };
  }

  private confirm({ step }: Attempt<S>): void {
    this.written++;
    this.inDoubt.delete(writtenName(step.write));
  }

  private doubt(attempt: Attempt<S>): void {
    attempt.doubtful = true;
    this.inDoubt.add(writtenName(attempt.step.write));
  }
}
