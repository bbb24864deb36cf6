import * as z from "zod/mini";
import { Exit, messageOf } from "../../../base/error.ts";
import { FileLock } from "../../../state/file-lock.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { Store } from "../../../state/store.ts";
import { GeminiError } from "../errors.ts";
import { type Bill, LONGEST_REPLY_TOKENS, TYPICAL_REPLY_TOKENS, withReply } from "../pricing/bill.ts";
import { type Charge, type Cost, costOf, rounded } from "../pricing/cost.ts";
import { PriceBook } from "../pricing/price-book.ts";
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
import { enterEstimate } from "./job-ledger.ts";
import { enterCall, reviseCall, settleCall, type UsageEstimate } from "./ledger.ts";
import { DEFAULT_CONCURRENCY, learnLimits, readLimits } from "./limits.ts";
import { billOf, type CallResult, outcomeOf, type Permit } from "./outcome.ts";
import { quotaDayEnd } from "./quota-day.ts";
import { openQuotaStoreIfPossible, type Scope } from "./quota-store.ts";
import { RunSpending } from "./run-spending.ts";
import { type Cap, chargeRange, dailyCaps, spendDenial } from "./spend-caps.ts";

const flightRow = z.object({
  id: z.number(),
  permit: z.number(),
  account: z.string(),
  model: z.string(),
  time: z.number(),
  flex: z.number(),
});

/** Whether a flex request was turned away for want of spare capacity, and not for a quota. */
function isShed({ code, violations }: GeminiError): boolean {
  return code === "UNAVAILABLE" || (code === "RESOURCE_EXHAUSTED" && violations.length === 0);
}

/** Admits calls under limits that hold across processes, and enters each in the ledger. */
export class Limiter {
  readonly store: Store;
  private readonly shared: boolean;
  private readonly runtime: Runtime;
  private readonly maxCost: number | undefined;
  readonly run = new RunSpending();

  constructor(runtime: Runtime, maxCost?: number) {
    this.maxCost = maxCost;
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
          const id = enterCall(this.store, scope, demand, number, now);
          const replyLimit = demand.bill && this.reserveForRun(id, scope, demand.bill);
          return { id, scope, demand, startedAt: now, lock, replyLimit };
        }
      }
    });
  }

  /** Checks the caps for a background job, and enters its estimate, which counts until its usage is known. */
  admitJob(scope: Scope, tag: string, bill: Bill): Denial | undefined {
    return this.store.transaction(() => {
      const now = Date.now();
      this.liveFlights();
      const denial = this.spendDenial(scope, bill, now);
      if (denial) return denial;
      const likely = withReply(bill, TYPICAL_REPLY_TOKENS);
      enterEstimate(this.store, scope, tag, likely, now);
      this.run.reserve(tag, chargeRange(this.prices(), scope, likely));
      return undefined;
    });
  }

  /** Why the caps on spending would hold back `bill`, if they would. */
  spendDenial(scope: Scope, bill: Bill, now: number): Denial | undefined {
    return spendDenial(this.caps(scope, now), this.prices(), scope, bill, now);
  }

  /** Every cap on spending that covers a call. */
  caps(scope: Scope, now: number): Cap[] {
    const run = this.maxCost === undefined ? [] : [{ limit: this.maxCost, ...this.run.spent }];
    return this.store.transaction(() => [...dailyCaps(this.store, this.prices(), scope, now), ...run]);
  }

  /** Enters what a call that is still open has used so far. */
  revise({ id, scope }: Permit, bill: Bill): void {
    this.run.reserve(id, chargeRange(this.prices(), scope, bill));
    reviseCall(this.store, id, bill);
  }

  /** Read afresh, since another process may have set a price. */
  prices(): PriceBook {
    return new PriceBook(this.store);
  }

  /** What a call would meet now. Reserves nothing. */
  inspect(scope: Scope, demand: UsageEstimate, now: number) {
    return this.store.transaction(() => {
      const flights = this.liveFlights();
      const own = flights.filter(({ account, model }) => account === scope.account && model === scope.model);
      // Flex calls queue at Google for minutes, and must not keep other calls from their places.
      const isFlex = demand.bill?.tier === "flex";
      const startTimes = own.filter(({ flex }) => Boolean(flex) === isFlex).map(({ time }) => time);
      const spending = demand.bill && this.spendDenial(scope, demand.bill, now);
      const denial =
        spending?.clears === "not soon"
          ? spending
          : (findDenial(this.store, scope, demand, startTimes, now) ?? spending);
      return { denial, inFlight: own.length, taken: flights.map(({ permit }) => permit) };
    });
  }

  /** Never throws: the reply is paid for, and matters more than our books. */
  settle(permit: Permit, ending: CallResult): Cost {
    const { store } = this;
    const now = Date.now();
    let charge: Charge = { amount: 0, own: 0, missing: ["inputPrice"] };
    try {
      charge = this.prices().charge(permit.scope, billOf(permit.demand, ending).bill, permit.startedAt);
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
    this.run.settle(permit.id, charge);
    return costOf(charge);
  }

  /** How long the breaker stays open; zero where it is closed. */
  breakerMs(scope: Scope): number {
    const now = Date.now();
    return Math.max(0, readHealth(this.store, scope, now).openUntil - now);
  }

  concurrency(scope: Scope): number {
    return readLimits(this.store, scope, Date.now()).set.concurrency ?? DEFAULT_CONCURRENCY;
  }

  /** Holds a call against `--max-cost`, and returns the permit's `replyLimit`. */
  private reserveForRun(id: number, scope: Scope, bill: Bill): number | undefined {
    if (this.maxCost === undefined) return undefined;
    const { least, most } = chargeRange(this.prices(), scope, bill);
    const { committed, pending } = this.run.spent;
    this.run.reserve(id, { least, most });
    const share = (this.maxCost - committed - pending - least.amount) / (most.amount - least.amount);
    const tooLong = bill.replyTokens === LONGEST_REPLY_TOKENS && share < 1;
    return tooLong ? Math.max(1, Math.floor(rounded(share * LONGEST_REPLY_TOKENS))) : undefined;
  }

  private healthAfter(
    health: Health,
    { scope, startedAt, demand }: Permit,
    { error, usage, pauseMs = 0 }: CallResult,
    now: number,
  ): Health {
    if (error === undefined) return afterSuccess(health);
    if (!(error instanceof GeminiError)) return usage ? afterAnswer(health) : health;
    // Flex is shed first when Google is busy, which says nothing of how the model serves other calls.
    if (demand.bill?.tier === "flex" && isShed(error)) return health;
    if (error.isServerError) return afterServerError(health, now);
    if (error.code === "DAILY_QUOTA") return { ...afterAnswer(health), exhaustedUntil: quotaDayEnd(now) };
    if (error.exit !== Exit.later) return afterAnswer(health);
    return afterRateLimit(health, { startedAt, now, pauseMs, concurrency: this.concurrency(scope) });
  }

  /** The calls in flight, after closing those whose process has died. Their estimates stay on the books. */
  private liveFlights() {
    const flights = this.store.all(
      flightRow,
      `SELECT id, permit, account, model, time, coalesce(instr(bill, '"tier":"flex"'), 0) AS flex
       FROM calls WHERE permit IS NOT NULL`,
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
