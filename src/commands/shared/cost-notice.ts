import type { PriceName } from "../../gemini/client/limiter/limits.ts";
import type { Cost } from "../../gemini/client/pricing/cost.ts";
import { setPricesCommand } from "../../gemini/client/pricing/price-book.ts";
import type { Usage } from "../../gemini/client/usage.ts";

const CENT = 0.01;
/** Roughly a cent's worth, for a model whose price is unknown. */
const MANY_TOKENS = 10_000;

/** Prose has no field for its cost, and a line after every short answer would only use up an agent's context. */
export function isWorthANotice(cost: Cost, usage: Usage | undefined): boolean {
  return cost === null ? (usage?.total ?? 0) >= MANY_TOKENS : cost >= CENT;
}

export function costNotice(
  cost: Cost,
  model: string,
  prices: PriceName[] = ["inputPrice", "outputPrice"],
): string {
  if (cost !== null) return `Estimated cost: ${cost.toFixed(9).replace(/\.?0+$/, "")}`;
  return `The cost is unknown. To price it: ${setPricesCommand(model, prices)}`;
}
