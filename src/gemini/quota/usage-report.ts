import { HOUR } from "../../base/time.ts";
import type { Store } from "../../state/store.ts";
import { billIn, type CallRow, callRow, usageIn } from "../client/limiter/bills.ts";
import { RUNNING } from "../client/limiter/job-ledger.ts";
import { quotaDayStart } from "../client/limiter/quota-day.ts";
import { type Bill, TYPICAL_REPLY_TOKENS, withReply } from "../client/pricing/bill.ts";
import { type Charge, rounded } from "../client/pricing/cost.ts";
import { PriceBook } from "../client/pricing/price-book.ts";
import { addUsage, NO_USAGE, type Usage } from "../client/usage.ts";

export const GROUPINGS = ["model", "day", "status", "account", "call"] as const;
export type Grouping = (typeof GROUPINGS)[number];

const MIXED_PRICES =
  "These costs use both your prices and built-in ones in US dollars. If yours are in another currency, " +
  "give a dollar's worth in it, or else 1: gen-quota set --exchange-rate RATE";

interface Call extends CallRow {
  usage: Usage;
  charge: Charge;
  tier: Bill["tier"];
  /** No usage was reported, so the charge rests on the estimate made before sending. */
  estimated: boolean;
}

function memoized<T>(): (key: string | number, compute: () => T) => T {
  const known = new Map<string | number, T>();
  return (key, compute) => {
    const value = known.get(key) ?? compute();
    known.set(key, value);
    return value;
  };
}

function readCalls(store: Store, prices: PriceBook, since: number, model: string | undefined): Call[] {
  const sql = "SELECT * FROM calls WHERE time >= ? AND model = coalesce(?, model) ORDER BY id DESC";
  return store.all(callRow, sql, since, model ?? null).map((row) => {
    const bill = billIn(store, row);
    const charge = prices.charge(row, withReply(bill, TYPICAL_REPLY_TOKENS), row.time);
    return {
      ...row,
      usage: usageIn(store, row),
      charge,
      tier: bill.tier,
      estimated: bill.estimated && charge.amount > 0,
    };
  });
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** The cost of the calls that have one. It is left out where it would pass off an unknown cost as nothing. */
function costFields(calls: Call[]) {
  const priced = calls.filter(({ charge }) => charge.missing.length === 0);
  const unpriced = calls.length - priced.length;
  const cost = rounded(sum(priced.map(({ charge }) => charge.amount)));
  const own = rounded(sum(priced.map(({ charge }) => charge.own)));
  return {
    cost: unpriced > 0 && cost === 0 ? undefined : cost,
    atOwnPrices: own > 0 && own < cost ? own : undefined,
    estimatedCalls: priced.filter(({ estimated }) => estimated).length || undefined,
    unpricedCalls: unpriced || undefined,
  };
}

function summary(calls: Call[]) {
  const latencies = calls.flatMap(({ latency }) => latency ?? []);
  return {
    calls: calls.length,
    failed: calls.filter(({ status }) => !["OK", "IN_FLIGHT", RUNNING].includes(status)).length,
    images: sum(calls.map(({ images }) => images)),
    tokens: calls.reduce((total, { usage }) => addUsage(total, usage), NO_USAGE),
    meanLatencyMs: latencies.length > 0 ? Math.round(sum(latencies) / latencies.length) : undefined,
    ...costFields(calls),
  };
}

/** The ledger since a time, in groups or call by call, the most recently used first. */
export function* usageReport(
  store: Store,
  { since, by, model }: { since: number; by: Grouping; model?: string },
  notice: (message: string) => void,
) {
  const prices = new PriceBook(store);
  const calls = readCalls(store, prices, since, model);
  const mixed =
    calls.some(({ charge }) => charge.own > 0) && calls.some(({ charge }) => charge.amount > charge.own);
  if (mixed && prices.exchangeRate === undefined) notice(MIXED_PRICES);
  if (by === "call") {
    for (const call of calls) {
      const { time, model, account, status, latency, images, usage, tier } = call;
      const when = new Date(time).toISOString();
      yield {
        time: when,
        model,
        account,
        status,
        latencyMs: latency ?? undefined,
        images,
        tokens: usage,
        tier,
        ...costFields([call]),
      };
    }
    return;
  }
  // Pacific midnight falls on a whole hour of the same date in UTC.
  const dayOfHour = memoized<string>();
  const dayOf = (time: number) =>
    dayOfHour(Math.floor(time / HOUR), () => new Date(quotaDayStart(time)).toISOString().slice(0, 10));
  for (const [key, group] of Map.groupBy(calls, (call) => (by === "day" ? dayOf(call.time) : call[by]))) {
    yield { [by]: key, ...summary(group) };
  }
}
