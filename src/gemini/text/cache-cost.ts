import { HOUR } from "../../base/time.ts";
import type { Gemini } from "../client/gemini.ts";
import type { Bill } from "../client/pricing/bill.ts";
import { addCosts, rounded } from "../client/pricing/cost.ts";
import { NO_USAGE } from "../client/usage.ts";

export function tokenHours(tokens: number, milliseconds: number): number {
  return (tokens * milliseconds) / HOUR;
}

/**
 * What a cache costs and saves. Filling it is billed as input and keeping it by the hour, and each use pays
 * the cached price for its tokens in place of the input price.
 */
export function cacheCosts({ spending }: Gemini, model: string, tokens: number, ttlMs: number) {
  const price = (bill: Partial<Bill>) => spending.price(model, { usage: NO_USAGE, calls: 0, ...bill });
  const usage = { ...NO_USAGE, input: tokens, total: tokens };
  const [fresh, cached] = [price({ usage }), price({ usage: { ...usage, cached: tokens } })];
  const storageCost = price({ tokenHours: tokenHours(tokens, ttlMs) });
  const cost = addCosts(fresh, storageCost);
  const savingPerUse = fresh === null || cached === null ? null : rounded(fresh - cached);
  const pays = cost !== null && savingPerUse !== null && savingPerUse > 0;
  return {
    cost,
    storageCost,
    savingPerUse,
    breakEvenUses: pays ? Math.ceil(rounded(cost / savingPerUse)) : null,
  };
}
