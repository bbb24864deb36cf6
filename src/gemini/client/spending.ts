import { messageOf, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import { billIn } from "./limiter/bills.ts";
import { enterJob, findJob, type JobUsage, resolveEstimate } from "./limiter/job-ledger.ts";
import type { Limiter } from "./limiter/limiter.ts";
import type { CallResult, Permit } from "./limiter/outcome.ts";
import { openQuotaStoreIfPresent } from "./limiter/quota-store.ts";
import type { MeteredTransport } from "./metered-transport.ts";
import {
  type Bill,
  type Expected,
  expectedBill,
  type Tier,
  TYPICAL_REPLY_TOKENS,
  withReply,
} from "./pricing/bill.ts";
import { type Cost, costOf } from "./pricing/cost.ts";
import { PriceBook } from "./pricing/price-book.ts";
import type { RetryBudget } from "./retry-budget.ts";

/** Paid work that has not been sent. */
export interface Order {
  model: string;
  tokens?: number;
  images?: number;
  expect?: Expected;
  batch?: boolean;
}

/** What one run's calls and jobs cost: estimates before they are sent, and charges afterwards. */
export class Spending {
  private readonly runtime: Runtime;
  private readonly account: string;
  private readonly tier: Tier | undefined;
  private readonly limiter: () => Limiter;
  private readonly budget: () => RetryBudget;
  private readonly permits = new Map<MeteredTransport, Permit>();
  private book: PriceBook | undefined;
  private otherTier: Bill["tier"];

  constructor(
    runtime: Runtime,
    account: string,
    tier: Tier | undefined,
    limiter: () => Limiter,
    budget: () => RetryBudget,
  ) {
    this.runtime = runtime;
    this.account = account;
    this.tier = tier;
    this.limiter = limiter;
    this.budget = budget;
  }

  /** Of every call that this run has made, failed attempts included. */
  get total(): Cost {
    return this.limiter().run.cost;
  }

  /** The tier that answered, where one was asked for. */
  get tierServed(): Bill["tier"] {
    return this.otherTier ?? this.tier;
  }

  /** What an order is likely to cost. It works in a dry run. */
  estimate(order: Order): Cost {
    return this.price(order.model, withReply(this.billFor(order), TYPICAL_REPLY_TOKENS));
  }

  /** Never throws: it may be asked about a result that is paid for. */
  price(model: string, bill: Bill, time?: number): Cost {
    try {
      this.book ??= new PriceBook(openQuotaStoreIfPresent(this.runtime));
      return costOf(this.book.charge({ account: this.account, model }, bill, time));
    } catch (error) {
      if (error instanceof QuiverError) return null;
      throw error;
    }
  }

  /** Refuses, before its first call, work of several calls that the caps would stop half way. */
  assertAffordable(order: Order): void {
    this.assertFits(order.model, this.billFor(order));
  }

  /**
   * For a call that stays open over many turns: enters what it has used so far, and throws once that has
   * reached a cap.
   */
  assertMayGoOn(transport: MeteredTransport): void {
    const permit = this.permits.get(transport);
    if (!permit || !transport.usage) return;
    this.limiter().revise(permit, { usage: transport.usage });
    this.assertFits(transport.model, expectedBill({}));
  }

  /** Holds a background job's estimate against the caps, under its `tag`. Throws where it does not fit. */
  async reserveJob(tag: string, order: Order): Promise<void> {
    if (this.runtime.dryRun) return;
    const scope = { account: this.account, model: order.model };
    const budget = this.budget();
    for (;;) {
      const denial = this.limiter().admitJob(scope, tag, this.billFor(order));
      if (!denial) return;
      await budget.beforeAdmission(denial);
    }
  }

  /** Says which job a reservation was for. With no `id`, there is surely none, and the estimate is freed. */
  resolveJob(tag: string, id?: string): void {
    if (this.runtime.dryRun) return;
    this.inLedger(() => {
      if (id === undefined) this.limiter().run.settle(tag);
      resolveEstimate(this.limiter().store, tag, id);
    });
  }

  recordJob(job: JobUsage): Cost {
    this.inLedger(() => enterJob(this.limiter().store, this.account, job, Date.now()));
    const cost = this.jobCost(job.job);
    return cost === undefined ? null : cost;
  }

  /** A job's cost, or its estimate while it runs. Undefined for one that the ledger does not have. */
  jobCost(id: string): Cost | undefined {
    if (this.runtime.dryRun) return undefined;
    try {
      const limiter = this.limiter();
      const row = findJob(limiter.store, id);
      return row && costOf(limiter.prices().charge(row, billIn(limiter.store, row), row.time));
    } catch (error) {
      if (error instanceof QuiverError) return undefined;
      throw error;
    }
  }

  open(transport: MeteredTransport, permit: Permit): void {
    this.permits.set(transport, permit);
  }

  settle(transport: MeteredTransport, ending: CallResult): void {
    const permit = this.permits.get(transport);
    if (!permit) return;
    this.permits.delete(transport);
    const { usage, images, billed } = transport;
    transport.cost = this.limiter().settle(permit, { ...ending, usage, images, billed });
    if (!this.tier || !usage || !billed.tier || billed.tier === this.tier || this.otherTier) return;
    this.otherTier = billed.tier;
    this.runtime.notice(`Google served this as ${billed.tier}, not ${this.tier}, and it is priced as that.`);
  }

  private assertFits(model: string, bill: Bill): void {
    if (this.runtime.dryRun) return;
    const limiter = this.limiter();
    const scope = { account: this.account, model };
    const denial = limiter.store.transaction(() => limiter.spendDenial(scope, bill, Date.now()));
    if (denial?.clears === "not soon") throw new QuiverError(denial.fault);
  }

  private billFor(order: Order): Bill {
    return { ...expectedBill(order), tier: order.batch ? "batch" : this.tier };
  }

  private inLedger(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.runtime.notice(`This job is missing from the usage ledger: ${messageOf(error)}`);
    }
  }
}
