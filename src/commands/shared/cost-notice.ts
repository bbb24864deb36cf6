import type { Cost } from "../../gemini/client/pricing/cost.ts";
import { setPricesCommand } from "../../gemini/client/pricing/price-book.ts";

/** For a result that is printed as prose, and so has no field for its cost. */
export function costNotice(cost: Cost, model: string): string {
  if (cost !== null) return `Estimated cost: ${cost.toFixed(9).replace(/\.?0+$/, "")}`;
  return `The cost is unknown. To price it: ${setPricesCommand(model, ["inputPrice", "outputPrice"])}`;
}
