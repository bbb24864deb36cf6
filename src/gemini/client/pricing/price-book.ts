import { shellCommand } from "../../../base/shell.ts";
import type { Store } from "../../../state/store.ts";
import { EVERYTHING, type Limits, type PriceName, readLimits } from "../limiter/limits.ts";
import type { Scope } from "../limiter/quota-store.ts";
import type { Bill } from "./bill.ts";
import { type Charge, charge } from "./cost.ts";

/** The prices in force: the user's own, as the store held them when first asked for, over the built-in ones. */
export class PriceBook {
  private readonly store: Store | undefined;
  private readonly settings = new Map<string, Limits["set"]>();

  constructor(store: Store | undefined) {
    this.store = store;
  }

  /** Undefined where the user has set none. */
  get exchangeRate(): number | undefined {
    return this.own(EVERYTHING).exchangeRate;
  }

  charge({ account, model }: Scope, bill: Bill, time = Date.now()): Charge {
    const own = this.own({ account, model });
    return charge(bill, { account, model, time, own, exchangeRate: this.exchangeRate ?? 1 });
  }

  own(scope: Scope): Limits["set"] {
    const key = `${scope.account} ${scope.model}`;
    const found = this.settings.get(key) ?? (this.store ? readLimits(this.store, scope, 0).set : {});
    this.settings.set(key, found);
    return found;
  }
}

/** The command that gives a model the prices it lacks, with PRICE for each. */
export function setPricesCommand(model: string, missing: PriceName[]): string {
  const flags = missing.flatMap((name) => [`--${name.replace("Price", "-price")}`, "PRICE"]);
  return shellCommand(["gen-quota", "set", "--model", model, ...flags]);
}
