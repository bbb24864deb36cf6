import type { Bill } from "../client/pricing/bill.ts";
import { addUsage, NO_USAGE } from "../client/usage.ts";
import type { RowResult } from "./row-result.ts";

/** Where the models that have a long-context price begin to charge it. */
const LONG_PROMPT_TOKENS = 200_000;

export function rowBill({ usage, images }: RowResult): Bill | undefined {
  return usage && { usage, images: images?.length, tier: "batch" };
}

function emptyPart(promptTokens: number) {
  return { usage: NO_USAGE, images: 0, calls: 0, promptTokens, tier: "batch" } satisfies Bill;
}

/** What a job's rows have used. Rows with long prompts are summed apart, since they may have other prices. */
export class BatchBill {
  private readonly short = emptyPart(0);
  private readonly long = emptyPart(LONG_PROMPT_TOKENS + 1);

  add({ usage, images }: RowResult): void {
    const part = usage && usage.input > LONG_PROMPT_TOKENS ? this.long : this.short;
    part.usage = addUsage(part.usage, usage);
    part.images += images?.length ?? 0;
    part.calls += usage ? 1 : 0;
  }

  get totals() {
    const { short, long } = this;
    return {
      usage: addUsage(short.usage, long.usage),
      images: short.images + long.images,
      calls: short.calls + long.calls,
      parts: long.calls > 0 ? [short, long] : undefined,
    };
  }
}
