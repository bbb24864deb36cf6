import * as z from "zod/mini";
import { Exit, messageOf, QuiverError } from "../../../base/error.ts";
import { NetworkError } from "../../../google/http.ts";
import { FileLock } from "../../../state/file-lock.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { Store } from "../../../state/store.ts";
import { GeminiError } from "../errors.ts";
import { NO_USAGE, type Usage } from "../usage.ts";
import { type Denial, findDenial } from "./admission.ts";
import {
  afterAnswer,
  afterRateLimit,
  afterServerError,
  afterSuccess,
  type Health,
  readHealth,
  writeHealth,
} from "./health.ts";
import { enterCall, type Outcome, settleCall, type UsageEstimate } from "./ledger.ts";
import { DEFAULT_CONCURRENCY, learnLimits, readLimits } from "./limits.ts";
import { quotaDayEnd } from "./quota-day.ts";
import { openQuotaStoreIfPossible, type Scope } from "./quota-store.ts";

/** Leave to make one call. Its lock tells other processes that the call is still alive. */
export interface Permit {
  id: number;
  scope: Scope;
  demand: UsageEstimate;
  startedAt: number;
  lock: FileLock | undefined;
}

/** How a call ended. */
export interface CallResult {
  error?: unknown;
  /** Part of the reply came, so the request is billed though it failed. */
  begun?: boolean;
  usage?: Usage;
  images?: number;
  /** How long everyone is to pause, should the error be a 429. */
  pauseMs?: number;
}

const flightRow = z.object({
  id: z.number(),
  permit: z.number(),
  account: z.string(),
  model: z.string(),
  time: z.number(),
});

function outcomeOf(
  { demand, startedAt }: Permit,
  { error, begun, usage, images }: CallResult,
  now: number,
): Outcome {
  const refused = error instanceof GeminiError && error.status === "RESOURCE_EXHAUSTED";
  const undelivered = error instanceof NetworkError && !error.maybeDelivered;
  // Where a reply reports no usage, the estimate is the best we know.
  const assumed =
    error === undefined || begun ? { ...NO_USAGE, input: demand.tokens, total: demand.tokens } : NO_USAGE;
  const failure = error instanceof QuiverError ? error.code : "INTERNAL";
  return {
    status: error === undefined ? "OK" : failure,
    latencyMs: now - startedAt,
    counts: !refused && !undelivered,
    usage: usage ?? assumed,
    images: images ?? (error === undefined ? demand.images : 0),
  };
}

/** Admits calls under limits that hold across processes, and enters each in the ledger. */
export class Limiter {
  readonly store: Store;
  private readonly shared: boolean;
  private readonly runtime: Runtime;

  constructor(runtime: Runtime) {
    this.runtime = runtime;
    ({ store: this.store, shared: this.shared } = openQuotaStoreIfPossible(runtime));
  }

  /** Checks and reserves in one transaction, so that two processes cannot both take the last place. */
  admit(scope: Scope, demand: UsageEstimate): Permit | Denial {
    return this.store.transaction(() => {
      const now = Date.now();
      const { denial, taken } = this.inspect(scope, demand, now);
      if (denial) return denial;
      for (let number = 0; ; number++) {
        if (taken.includes(number)) continue;
        const lock = this.shared ? this.tryLock(number) : undefined;
        if (lock || !this.shared) {
          return {
            id: enterCall(this.store, scope, demand, number, now),
            scope,
            demand,
            startedAt: now,
            lock,
          };
        }
      }
    });
  }

  /** What a call would meet now. Reserves nothing. */
  inspect(scope: Scope, demand: UsageEstimate, now: number) {
    return this.store.transaction(() => {
      const flights = this.liveFlights();
      const startTimes = flights
        .filter(({ account, model }) => account === scope.account && model === scope.model)
        .map(({ time }) => time);
      const denial = findDenial(this.store, scope, demand, startTimes, now);
      return { denial, inFlight: startTimes.length, taken: flights.map(({ permit }) => permit) };
    });
  }

  /** Never throws: the reply is paid for, and matters more than our books. */
  settle(permit: Permit, ending: CallResult): void {
    const { store } = this;
    const now = Date.now();
    try {
      store.transaction(() => {
        settleCall(store, permit.id, outcomeOf(permit, ending, now));
        if (ending.error instanceof GeminiError)
          learnLimits(store, permit.scope, ending.error.violations, now);
        const before = readHealth(store, permit.scope, now);
        const after = this.healthAfter(before, permit, ending, now);
        if (after !== before) writeHealth(store, permit.scope, after);
      });
    } catch (error) {
      this.runtime.notice(`This call is missing from the usage ledger: ${messageOf(error)}`);
    } finally {
      permit.lock?.release();
    }
  }

  /** How long the breaker stays open; zero where it is closed. */
  breakerMs(scope: Scope): number {
    const now = Date.now();
    return Math.max(0, readHealth(this.store, scope, now).openUntil - now);
  }

  concurrency(scope: Scope): number {
    return readLimits(this.store, scope, Date.now()).set.concurrency ?? DEFAULT_CONCURRENCY;
  }

  private healthAfter(
    health: Health,
    { scope, startedAt }: Permit,
    { error, usage, pauseMs = 0 }: CallResult,
    now: number,
  ): Health {
    if (error === undefined) return afterSuccess(health);
    if (!(error instanceof GeminiError)) return usage ? afterAnswer(health) : health;
    if (error.isServerError) return afterServerError(health, now);
    if (error.code === "DAILY_QUOTA") return { ...afterAnswer(health), exhaustedUntil: quotaDayEnd(now) };
    if (error.exit !== Exit.later) return afterAnswer(health);
    return afterRateLimit(health, { startedAt, now, pauseMs, concurrency: this.concurrency(scope) });
  }

  /** The calls in flight, after closing those whose process has died. Their estimates stay on the books. */
  private liveFlights() {
    const flights = this.store.all(
      flightRow,
      "SELECT id, permit, account, model, time FROM calls WHERE permit IS NOT NULL",
    );
    return flights.filter(({ id, permit }) => {
      const orphaned = this.shared && this.tryLock(permit);
      if (!orphaned) return true;
      orphaned.release();
      this.store.run("UPDATE calls SET permit = NULL, status = 'ABANDONED' WHERE id = ?", id);
      return false;
    });
  }

  private tryLock(permit: number): FileLock | undefined {
    return FileLock.tryAcquire(this.runtime.settings, `gemini-permit-${permit}`);
  }
}
