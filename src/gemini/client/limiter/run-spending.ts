import { type Charge, type Cost, rounded } from "../pricing/cost.ts";
import type { Spent } from "./spend-caps.ts";

/** What this process has spent, for `--max-cost` and for the cost of a whole run. */
export class RunSpending {
  private readonly charges = new Map<number | string, { least: Charge; most: Charge }>();
  private settled = 0;
  private unknown = false;

  /** Null once any part had no price. Calls in flight and running jobs count with what they are sure to cost. */
  get cost(): Cost {
    const unknown = this.unknown || this.charges.values().some(({ least }) => least.missing.length > 0);
    return unknown ? null : rounded(this.spent.committed);
  }

  get spent(): Spent {
    const spent = { committed: this.settled, pending: 0 };
    for (const { least, most } of this.charges.values()) {
      spent.committed += least.amount;
      spent.pending += most.amount - least.amount;
    }
    return spent;
  }

  /** `key` is a call's row in the ledger, or a job's tag. */
  reserve(key: number | string, range: { least: Charge; most: Charge }): void {
    this.charges.set(key, range);
  }

  settle(key: number | string, charge?: Charge): void {
    this.charges.delete(key);
    this.settled += charge?.amount ?? 0;
    this.unknown ||= (charge?.missing.length ?? 0) > 0;
  }
}
