import * as z from "zod/mini";
import type { Store } from "../../../state/store.ts";
import type { Bill } from "../pricing/bill.ts";
import type { ByModality, Usage } from "../usage.ts";

const count = z.number();

/** A row of the ledger. */
export const callRow = z.object({
  ...{ id: count, time: count, account: z.string(), model: z.string(), status: z.string() },
  ...{ latency: z.nullable(count), permit: z.nullable(count), job: z.nullable(z.string()) },
  ...{ input: count, output: count, thought: count, cached: count, tool: count, total: count },
  ...{ images: count, batch: count, searches: z.nullable(count), modalities: z.nullable(z.string()) },
  bill: z.nullable(z.string()),
});

export type CallRow = z.infer<typeof callRow>;

export function usageIn(store: Store, row: CallRow): Usage {
  const { input, output, thought, cached, tool, total, modalities, searches } = row;
  const byModality: ByModality | undefined =
    modalities === null ? undefined : store.decode(() => JSON.parse(modalities));
  return { input, output, thought, cached, tool, total, byModality, ...(searches && { searches }) };
}

/** What a row is charged for. Its `bill` holds `usage` only while that is an estimate. */
export function billIn(store: Store, row: CallRow): Bill & { estimated: boolean } {
  const stored: Partial<Bill> = store.decode(() => JSON.parse(row.bill ?? "{}"));
  return {
    usage: usageIn(store, row),
    images: row.images,
    tier: row.batch ? "batch" : undefined,
    // A job sums many requests, so its total says nothing of one prompt's size.
    promptTokens: row.job === null ? undefined : 0,
    ...stored,
    estimated: stored.usage !== undefined,
  };
}

/** The `bill` column for reported usage: what the other columns cannot hold. */
export function billColumn({ usage: _, images: __, tier, ...rest }: Bill): string | null {
  const text = JSON.stringify({ ...rest, tier: tier === "standard" ? undefined : tier });
  return text === "{}" ? null : text;
}
