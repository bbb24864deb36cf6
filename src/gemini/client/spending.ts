import { messageOf, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Store } from "../../state/store.ts";
import { billIn, type CallRow } from "./limiter/bills.ts";
import { enterJob, findJob, type JobUsage, RUNNING, resolveEstimate } from "./limiter/job-ledger.ts";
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
import { type Charge, type Cost, costOf } from "./pricing/cost.ts";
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
  /** The tags of this run's jobs by their ids, until they have ended. */
  private readonly tags = new Map<string, string>();
  private openedStore: Store | undefined;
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
      this.book ??= new PriceBook(this.store);
      return costOf(this.book.charge({ account: this.account, model }, bill, time));
    } catch (error) {
      if (error instanceof QuiverError) return null;
      throw error;
    }
  }

  isCapped(model: string): boolean {
    return (
      !this.runtime.dryRun && this.limiter().caps({ account: this.account, model }, Date.now()).length > 0
    );
  }

  /** Refuses, before its first call, work of several calls that the caps would stop half way. */
  assertAffordable(order: Order): void {
    if (this.runtime.dryRun) return;
    const limiter = this.limiter();
    const scope = { account: this.account, model: order.model };
    const denial = limiter.spendDenial(scope, this.billFor(order), Date.now());
    if (denial?.clears === "not soon") throw new QuiverError(denial.fault);
  }

  /**
   * For a call that stays open over many turns: enters what it has used so far, and returns why it may not
   * go on, if it may not. A ledger that fails stops it too, since the ledger may hold a cap.
   */
  refusalAfterTurn(transport: MeteredTransport): QuiverError | undefined {
    const permit = this.permits.get(transport);
    if (!permit || !transport.usage) return undefined;
    try {
      this.limiter().revise(permit, { usage: transport.usage });
      this.assertAffordable({ model: transport.model });
      return undefined;
    } catch (error) {
      if (error instanceof QuiverError) return error;
      throw error;
    }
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
      else this.tags.set(id, tag);
      resolveEstimate(this.limiter().store, tag, id);
    });
  }

  /** Counts as this run's a job that an earlier run of the same command started. */
  adoptJob(id: string): void {
    this.tags.set(id, id);
  }

  recordJob(job: JobUsage): Cost {
    this.inLedger(() => enterJob(this.limiter().store, this.account, job, Date.now()));
    const charge = this.jobCharge(job.job);
    const tag = this.tags.get(job.job);
    if (charge && tag !== undefined) {
      this.tags.delete(job.job);
      this.limiter().run.settle(tag, charge);
    }
    if (job.tier) this.noteTier(job.tier);
    return charge ? costOf(charge) : null;
  }

  /** When a job was started, which decides its prices. */
  jobTime(id: string): number | undefined {
    return this.fromLedger(id, ({ time }) => time);
  }

  /** A job's cost as its record shows it: an estimate until its usage has been entered. */
  jobFields(id: string): { cost?: Cost; estimatedCost?: Cost } {
    const running = this.fromLedger(id, ({ status }) => status === RUNNING);
    return { [running ? "estimatedCost" : "cost"]: this.jobCost(id) };
  }

  /** A job's cost, or its estimate while it runs. Undefined for one that the ledger does not have. */
  jobCost(id: string): Cost | undefined {
    const charge = this.jobCharge(id);
    return charge && costOf(charge);
  }

  open(transport: MeteredTransport, permit: Permit): void {
    this.permits.set(transport, permit);
    transport.replyLimit = permit.replyLimit;
  }

  settle(transport: MeteredTransport, ending: CallResult): void {
    const permit = this.permits.get(transport);
    if (!permit) return;
    this.permits.delete(transport);
    const { usage, images, billed } = transport;
    transport.cost = this.limiter().settle(permit, { ...ending, usage, images, billed });
    const { replyLimit = Number.POSITIVE_INFINITY } = permit;
    // A reply that meets its limit ends a few tokens short of it.
    if (usage && usage.output + usage.thought >= 0.95 * replyLimit)
      this.runtime.notice(`--max-cost left room for ${replyLimit} tokens of reply, thinking included.`);
    if (usage && billed.tier) this.noteTier(billed.tier);
  }

  private noteTier(served: NonNullable<Bill["tier"]>): void {
    if (!this.tier || served === this.tier || this.otherTier) return;
    this.otherTier = served;
    this.runtime.notice(`Google served this as ${served}, not ${this.tier}, and it is priced as that.`);
  }

  private jobCharge(id: string): Charge | undefined {
    return this.fromLedger(id, (row, store) =>
      new PriceBook(store).charge(row, billIn(store, row), row.time),
    );
  }

  private billFor(order: Order): Bill {
    return { ...expectedBill(order), tier: order.batch ? "batch" : this.tier };
  }

  private fromLedger<T>(job: string, read: (row: CallRow, store: Store) => T): T | undefined {
    try {
      const row = this.store && findJob(this.store, job);
      return row && this.store && read(row, this.store);
    } catch (error) {
      if (error instanceof QuiverError) return undefined;
      throw error;
    }
  }

  /** For reading alone, so it is not made where there is none. */
  private get store(): Store | undefined {
    this.openedStore ??= openQuotaStoreIfPresent(this.runtime);
    return this.openedStore;
  }

  private inLedger(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.runtime.notice(`This job is missing from the usage ledger: ${messageOf(error)}`);
    }
  }
}
