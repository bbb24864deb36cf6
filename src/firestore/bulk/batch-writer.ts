import { QuiverError } from "../../base/error.ts";
import { isRecord } from "../../base/json.ts";
import { SECOND, sleep } from "../../base/time.ts";
import { ApiError, readStatus } from "../../google/api-error.ts";
import { Backoff, backoffMs, outcomeIsUnknown, type RetryPolicy } from "../../google/retry.ts";
import type { Firestore } from "../connection.ts";
import { readDocuments } from "../documents.ts";
import { type Change, isResultOf, predates, settled, versionOf } from "../undo/change.ts";
import { journalFault } from "../undo/journal.ts";
import type { UndoLog } from "../undo/log.ts";
import { type WriteResult, writtenName } from "../wire.ts";
import { Ramp } from "./ramp.ts";
import { type Failure, guarded, type Step } from "./step.ts";

const RETRIES: RetryPolicy = { attempts: 8, firstDelayMs: 100, longestDelayMs: 30 * SECOND };

export interface RunState {
  log: UndoLog | undefined;
  /** A server time before the run's first write. */
  since: string;
  /** An earlier process may have sent some of these steps. */
  resumed?: boolean;
}

interface Attempt<S extends Step> {
  name: string;
  step: S;
  /** What to send. Undefined while an overwrite waits for a read of what it will replace. */
  ready: Step | undefined;
  /** An earlier try may have been applied. */
  doubtful: boolean;
}

const isConflict = ({ status }: ApiError) => /^(ALREADY_EXISTS|FAILED_PRECONDITION|NOT_FOUND)$/.test(status);

function describe(error: ApiError, { step, doubtful }: Attempt<Step>): Omit<Failure, "step"> {
  if (!isConflict(error) && !doubtful) return { code: error.code, message: error.message };
  if (!isConflict(error))
    return { code: "OUTCOME_UNKNOWN", message: `it may have been written: ${error.message}` };
  if (step.write.currentDocument?.exists === false)
    return { code: "ALREADY_EXISTS", message: "the document already exists" };
  const doubt = doubtful ? ", perhaps after our write was applied" : ", and was left alone";
  return { code: "CHANGED", message: `another writer changed the document after it was read${doubt}` };
}

/**
 * Writes batches with `:batchWrite`. Each write is either harmless to repeat or tied to a version of its
 * document, so any may be resent. When a resent one is refused, a read shows whether its first try won.
 */
export class BatchWriter {
  private readonly firestore: Firestore;
  private readonly run: RunState;
  private readonly ramp: Ramp | undefined;

  constructor(firestore: Firestore, run: RunState) {
    this.firestore = firestore;
    this.run = run;
    this.ramp = firestore.endpoint.emulator ? undefined : new Ramp();
  }

  /** Returns the steps that failed. It throws where the run cannot go on. */
  async write<S extends Step>(steps: readonly S[]): Promise<Failure<S>[]> {
    const failures: Failure<S>[] = [];
    let open = steps.flatMap((step) => this.firstAttempt(step) ?? []);
    for (let round = 1; open.length > 0; round++) {
      if (round > 1) await sleep(backoffMs(round - 1, RETRIES), this.firestore.runtime.signal);
      await this.prepare(open);
      const refused = await this.recognise(await this.send(open));
      open = [];
      for (const [attempt, error] of refused) {
        const overtaken = isConflict(error) && !attempt.step.write.currentDocument;
        if ((overtaken || error.retryable) && round < RETRIES.attempts) {
          open.push(overtaken ? { ...attempt, ready: undefined, doubtful: false } : attempt);
        } else failures.push({ step: attempt.step, ...describe(error, attempt) });
      }
    }
    return failures;
  }

  /** Undefined where the journal shows that an earlier process finished this step. */
  private firstAttempt<S extends Step>(step: S): Attempt<S> | undefined {
    const { log, resumed = false } = this.run;
    const name = writtenName(step.write);
    const saved = resumed ? log?.find(name) : undefined;
    if (saved)
      return "after" in saved
        ? undefined
        : { name, step, ready: guarded(step.write, saved.before), doubtful: true };
    return {
      name,
      step,
      ready: log && !step.write.currentDocument ? undefined : step,
      doubtful: resumed && !log,
    };
  }

  /** Reads what overwrites will replace, ties them to it, and saves every step in the journal. */
  private async prepare(attempts: Attempt<Step>[]): Promise<void> {
    const unread = attempts.filter(({ ready }) => !ready);
    if (unread.length > 0) {
      const { found } = await readDocuments(
        this.firestore,
        unread.map(({ name }) => name),
      );
      for (const attempt of unread) attempt.ready = guarded(attempt.step.write, found.get(attempt.name));
    }
    try {
      this.run.log?.intend(attempts.map((attempt) => ({ ...changeOf(attempt), exact: true })));
    } catch (error) {
      throw journalFault(error);
    }
  }

  /** Sends attempts, settles those that succeed, and returns the others with their errors. */
  private async send<S extends Step>(attempts: Attempt<S>[]): Promise<[Attempt<S>, ApiError][]> {
    const outcomes = await this.request(attempts);
    const refused: [Attempt<S>, ApiError][] = [];
    const done: Change[] = [];
    for (const [index, attempt] of attempts.entries()) {
      const outcome = outcomes[index] ?? {};
      if (outcome instanceof ApiError) {
        attempt.doubtful ||= outcomeIsUnknown(outcome);
        refused.push([attempt, outcome]);
      } else if (this.run.log) done.push(settled(changeOf(attempt), [outcome]));
    }
    this.run.log?.save(
      done,
      refused.filter(([{ doubtful }]) => !doubtful).map(([{ name }]) => name),
    );
    return refused;
  }

  private async request(attempts: Attempt<Step>[]): Promise<(WriteResult | ApiError)[]> {
    const { runtime } = this.firestore;
    const writes = attempts.map(({ ready, step }) => (ready ?? step).write);
    for (const backoff = new Backoff(runtime, RETRIES); ; ) {
      if (this.ramp) await sleep(this.ramp.book(writes.length, performance.now()), runtime.signal);
      try {
        const { status = [], writeResults = [] } = await this.firestore.call("batchWrite", { writes });
        return writes.map((_, index) => {
          const own = status[index] ?? { code: 2, message: "the reply gave no status for this write" };
          return isRecord(own) && own.code ? new ApiError(readStatus(own)) : (writeResults[index] ?? {});
        });
      } catch (error) {
        // One invalid write fails the whole request, so halving finds it and lets the others through.
        if (error instanceof ApiError && error.status === "INVALID_ARGUMENT") {
          if (attempts.length === 1) return [error];
          const half = attempts.length >> 1;
          return [
            ...(await this.request(attempts.slice(0, half))),
            ...(await this.request(attempts.slice(half))),
          ];
        }
        if (outcomeIsUnknown(error)) for (const attempt of attempts) attempt.doubtful = true;
        if (!(error instanceof QuiverError && error.retryable)) throw error;
        await backoff.wait(error);
      }
    }
  }

  /** Leaves out the conflicts that our own earlier try caused, and settles those. */
  private async recognise<S extends Step>(
    refused: [Attempt<S>, ApiError][],
  ): Promise<[Attempt<S>, ApiError][]> {
    const suspects = refused
      .filter(([{ doubtful }, error]) => doubtful && isConflict(error))
      .map(([attempt]) => attempt);
    if (suspects.length === 0) return refused;
    const { found } = await readDocuments(
      this.firestore,
      suspects.map(({ name }) => name),
    );
    const ours = new Set(
      suspects.filter((attempt) => {
        const { name, before, writes } = changeOf(attempt);
        return isResultOf(found.get(name), before, writes, this.run.since);
      }),
    );
    // A document older than the run proves that our create never took effect.
    const older = suspects.filter(
      ({ name, ready }) => !ready?.before && predates(found.get(name)?.createTime, this.run.since),
    );
    this.run.log?.save(
      [...ours].map(({ name, ready }) => ({
        name,
        before: ready?.before,
        after: versionOf(found.get(name)),
      })),
      older.map(({ name }) => name),
    );
    return refused.filter(([attempt]) => !ours.has(attempt));
  }
}

function changeOf({ name, step, ready = step }: Attempt<Step>) {
  return { name, before: ready.before, writes: [ready.write] };
}
