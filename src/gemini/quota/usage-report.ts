import * as z from "zod/mini";
import { HOUR } from "../../base/time.ts";
import type { Store } from "../../state/store.ts";
import { type Limits, readLimits } from "../client/limiter/limits.ts";
import { quotaDayStart } from "../client/limiter/quota-day.ts";
import { addUsage, type ByModality, NO_USAGE, type Usage } from "../client/usage.ts";

export const GROUPINGS = ["model", "day", "status", "account", "call"] as const;
export type Grouping = (typeof GROUPINGS)[number];

const BATCH_RATE = 0.5;
const MILLION = 1e6;

const count = z.number();
const callRow = z.object({
  ...{ time: count, account: z.string(), model: z.string(), status: z.string(), latency: z.nullable(count) },
  ...{ input: count, output: count, thought: count, cached: count, tool: count, total: count },
  ...{ images: count, batch: count, modalities: z.nullable(z.string()) },
});

interface Call extends z.infer<typeof callRow> {
  usage: Usage;
  /** Undefined where the model has no price. */
  cost: number | undefined;
}

/** Thoughts are billed as output and tool results as input. A price per image replaces that of its tokens. */
function costOf(usage: Usage, images: number, prices: Limits["set"]): number | undefined {
  const { inputPrice, outputPrice, cachedPrice = inputPrice, imagePrice } = prices;
  if ((cachedPrice ?? outputPrice ?? imagePrice) === undefined) return undefined;
  const imageTokens = imagePrice === undefined ? 0 : (usage.byModality?.output?.image ?? 0);
  const forTokens =
    (usage.input - usage.cached + usage.tool) * (inputPrice ?? 0) +
    usage.cached * (cachedPrice ?? 0) +
    (usage.output + usage.thought - imageTokens) * (outputPrice ?? 0);
  return forTokens / MILLION + images * (imagePrice ?? 0);
}

function memoized<T>(): (key: string | number, compute: () => T) => T {
  const known = new Map<string | number, T>();
  return (key, compute) => {
    const value = known.get(key) ?? compute();
    known.set(key, value);
    return value;
  };
}

function readCalls(store: Store, since: number, model: string | undefined): Call[] {
  const sql = "SELECT * FROM calls WHERE time >= ? AND model = coalesce(?, model) ORDER BY id DESC";
  const pricesOf = memoized<Limits["set"]>();
  return store.all(callRow, sql, since, model ?? null).map((row) => {
    const { input, output, thought, cached, tool, total, modalities } = row;
    const byModality: ByModality | undefined =
      modalities === null ? undefined : store.decode(() => JSON.parse(modalities));
    const usage = { input, output, thought, cached, tool, total, byModality };
    const cost = costOf(
      usage,
      row.images,
      pricesOf(`${row.account} ${row.model}`, () => readLimits(store, row, 0).set),
    );
    return { ...row, usage, cost: cost && row.batch ? cost * BATCH_RATE : cost };
  });
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Without the noise that adding binary fractions leaves. */
function rounded(cost: number): number {
  return Number(cost.toFixed(9));
}

function summary(calls: Call[]) {
  const costs = calls.flatMap(({ cost }) => cost ?? []);
  const latencies = calls.flatMap(({ latency }) => latency ?? []);
  const unpriced = calls.filter(({ cost, total }) => cost === undefined && total > 0).length;
  return {
    calls: calls.length,
    failed: calls.filter(({ status }) => status !== "OK" && status !== "IN_FLIGHT").length,
    images: sum(calls.map(({ images }) => images)),
    tokens: calls.reduce((total, { usage }) => addUsage(total, usage), NO_USAGE),
    meanLatencyMs: latencies.length > 0 ? Math.round(sum(latencies) / latencies.length) : undefined,
    ...(costs.length > 0 && { cost: rounded(sum(costs)), unpricedCalls: unpriced || undefined }),
  };
}

/** The ledger since a time, in groups or call by call, the most recently used first. */
export function* usageReport(
  store: Store,
  { since, by, model }: { since: number; by: Grouping; model?: string },
) {
  const calls = readCalls(store, since, model);
  if (by === "call") {
    for (const { time, model, account, status, latency, images, usage, cost } of calls) {
      const when = new Date(time).toISOString();
      yield {
        time: when,
        model,
        account,
        status,
        latencyMs: latency ?? undefined,
        images,
        tokens: usage,
        cost: cost && rounded(cost),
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
