import { QuiverError } from "../../base/error.ts";
import { isRecord } from "../../base/json/json.ts";
import { SECOND, sleep } from "../../base/time.ts";
import { ApiError, readStatus } from "../../google/api-error.ts";
import { Backoff, backoffMs, outcomeIsUnknown, type RetryPolicy } from "../../google/retry.ts";
import type { Firestore } from "../client/connection.ts";
import { isUniqueViolation, UNIQUE_INDEX_VIOLATION } from "../client/unique-index.ts";
import { readDocuments } from "../documents/read.ts";
import { type Document, type WriteResult, writtenName } from "../shared/wire.ts";
import { type Change, changeBetween, isResultOf, predates, settled } from "../undo/change.ts";
import { journalFault } from "../undo/journal.ts";
import type { UndoLog } from "../undo/log.ts";
import { readChange, withSize } from "../undo/saved-change.ts";
import { RampUp } from "./ramp.ts";
import { ReadWindow } from "./read-window.ts";
import { type Failure, guarded, OUTCOME_UNKNOWN, type Step } from "./step.ts";

export const RETRIES: RetryPolicy = { attempts: 8, firstDelayMs: 100, longestDelayMs: 30 * SECOND };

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

const isConflict = (error: ApiError) =>
  /^(ALREADY_EXISTS|FAILED_PRECONDITION|NOT_FOUND)$/.test(error.status) && !isUniqueViolation(error);

function describe(error: ApiError, { step, doubtful }: Attempt<Step>): Omit<Failure, "step"> {
  if (doubtful) {
    const cause = isConflict(error) ? "no reply came, and the document has changed since" : error.message;
    return { code: OUTCOME_UNKNOWN, message: `it may have been written: ${cause}` };
  }
  if (isUniqueViolation(error))
    return { code: UNIQUE_INDEX_VIOLATION, message: `a unique index refuses its values: ${error.message}` };
  if (!isConflict(error)) return { code: error.code, message: error.message };
  if (step.write.currentDocument?.exists === false)
    return { code: "ALREADY_EXISTS", message: "the document already exists" };
  return {
    code: "CHANGED",
    message: "another writer changed the document after it was read, and was left alone",
  };
}

/**
 * Writes batches with `:batchWrite`. Each write is either harmless to repeat or tied to a version of its
 * document, so any may be resent. When a resent one is refused, a read shows whether its first try won.
 */
export class BatchWriter {
  /** Counted as each reply comes, so that it is right even where saving that reply fails. */
  written = 0;
  /** Steps that are known not to be written, and will not be tried again. */
  refused = 0;
  /** The names of documents whose write may or may not have been applied. */
  readonly inDoubt = new Set<string>();
  private readonly window = new ReadWindow();
  private readonly firestore: Firestore;
  private readonly run: RunState;
  private readonly ramp: RampUp | undefined;

  constructor(firestore: Firestore, run: RunState) {
    this.firestore = firestore;
    this.run = run;
    this.ramp = firestore.endpoint.emulator ? undefined : new RampUp();
  }

  /** Returns the steps that failed. It throws where the run cannot go on. */
  async write<S extends Step>(steps: readonly S[]): Promise<Failure<S>[]> {
    const failures: Failure<S>[] = [];
    // With undo, an overwrite holds the document that it replaces, which may be far larger than itself.
    const reads = this.run.log && steps.some(({ write }) => !write.currentDocument);
    for (const slice of reads ? this.window.slices(steps) : [steps])
      failures.push(...(await this.writeSlice(slice)));
    return failures;
  }

  private async writeSlice<S extends Step>(steps: readonly S[]): Promise<Failure<S>[]> {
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
          continue;
        }
        failures.push({ step: attempt.step, ...describe(error, attempt) });
        if (attempt.doubtful) continue;
        this.refused++;
        this.inDoubt.delete(attempt.name);
      }
    }
    return failures;
  }

  /** Undefined where the journal shows that an earlier process finished this step. */
  private firstAttempt<S extends Step>(step: S): Attempt<S> | undefined {
    const { log, resumed = false } = this.run;
    const name = writtenName(step.write);
    const saved = resumed && log ? readChange(log, name) : undefined;
    if (saved === undefined || saved === "damaged") {
      const doubtful = resumed && (!log || saved === "damaged");
      return { name, step, ready: log && !step.write.currentDocument ? undefined : step, doubtful };
    }
    if (!("after" in saved)) return { name, step, ready: guarded(step.write, saved.before), doubtful: true };
    this.confirm(name);
    return undefined;
  }

  private confirm(name: string): void {
    this.written++;
    this.inDoubt.delete(name);
  }

  private doubt(attempt: Attempt<Step>): void {
    attempt.doubtful = true;
    this.inDoubt.add(attempt.name);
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
      this.window.saw(found.values());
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
      if (outcome instanceof ApiError) refused.push([attempt, outcome]);
      else if (this.run.log)
        done.push(withSize(settled(changeOf(attempt), [outcome]), attempt.step.write.update));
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
        return attempts.map((attempt, index) => {
          const own = status[index] ?? { code: 2, message: "the reply gave no status for this write" };
          const error = isRecord(own) && own.code ? new ApiError(readStatus(own)) : undefined;
          if (!error) this.confirm(attempt.name);
          else if (outcomeIsUnknown(error)) this.doubt(attempt);
          return error ?? writeResults[index] ?? {};
        });
      } catch (error) {
        // One invalid write fails the whole request, so halving finds it and lets the others through.
        if (error instanceof ApiError && (error.status === "INVALID_ARGUMENT" || isUniqueViolation(error))) {
          if (attempts.length === 1) return [error];
          const half = attempts.length >> 1;
          return [
            ...(await this.request(attempts.slice(0, half))),
            ...(await this.request(attempts.slice(half))),
          ];
        }
        if (outcomeIsUnknown(error)) for (const attempt of attempts) this.doubt(attempt);
        if (!(error instanceof QuiverError && error.retryable)) throw error;
        await backoff.wait(error);
      }
    }
  }

  /** Leaves out the conflicts that our own earlier try caused, and settles those. */
  private async recognise<S extends Step>(
    refused: [Attempt<S>, ApiError][],
  ): Promise<[Attempt<S>, ApiError][]> {
    const { log, since, resumed } = this.run;
    // A resumed run's journal may have lost its last changes, so there every conflict is looked into.
    const suspects = refused.filter(
      ([{ doubtful }, error]) => (doubtful || resumed) && (isConflict(error) || isUniqueViolation(error)),
    );
    if (suspects.length === 0) return refused;
    const ours = new Set<Attempt<S>>();
    for (const slice of this.window.slices(suspects)) {
      const { found } = await readDocuments(
        this.firestore,
        slice.map(([{ name }]) => name),
      );
      this.window.saw(found.values());
      const applied: Change[] = [];
      const unapplied: string[] = [];
      for (const [attempt, error] of slice) {
        const { name, before, writes } = changeOf(attempt);
        const current = found.get(name);
        const looksOurs = isResultOf(current, before, writes, since);
        if (looksOurs && attempt.doubtful) {
          ours.add(attempt);
          this.confirm(name);
          applied.push(withSize(changeBetween(name, before, current), current));
        } else if (isUntouched(current, before, since, error)) {
          attempt.doubtful = false;
          unapplied.push(name);
        } else if (attempt.doubtful || (looksOurs && current)) this.doubt(attempt);
      }
      log?.save(applied, unapplied);
    }
    return refused.filter(([attempt]) => !ours.has(attempt));
  }
}

/** Whether a read proves that no try of a refused write took effect. */
function isUntouched(
  current: Document | undefined,
  before: Document | undefined,
  since: string,
  error: ApiError,
): boolean {
  if (before) return current?.updateTime === before.updateTime;
  // Our create cannot have made a document that is older than the run.
  return current ? predates(current.createTime, since) : isUniqueViolation(error);
}

function changeOf({ name, step, ready = step }: Attempt<Step>) {
  return { name, before: ready.before, writes: [ready.write] };
}
