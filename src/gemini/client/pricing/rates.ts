/** A price, or prices by the prompt's size: each pair is the size above which it holds, and the price. */
export type Rate = number | [start: number, price: number][];

export type BilledKind = "input" | "cached" | "output";

/**
 * US dollars for a million tokens, as `input` or, where a modality differs, as `input.audio`. `search` is for
 * a thousand queries, `storage` for a million cached tokens for an hour, and `call` for one whole result.
 */
export type Rates = Partial<
  Record<BilledKind | `${BilledKind}.${string}` | "search" | "storage" | "call", Rate>
>;

/** Rates, and the UTC date on which they begin. */
export interface Period {
  from?: string;
  rates: Rates;
}

/** Periods are oldest first. Those of `batch` name only the rates that differ. */
export interface ListPrices {
  standard: Period[];
  batch?: Period[];
}

export function ratesAt(periods: Period[] = [], time: number): Rates | undefined {
  return periods.findLast(({ from }) => from === undefined || Date.parse(from) <= time)?.rates;
}

/** A prompt past a step pays that step's price on all of its tokens. */
export function priceFor(rate: Rate | undefined, promptTokens: number): number | undefined {
  if (!Array.isArray(rate)) return rate;
  return rate.findLast(([start]) => start === 0 || promptTokens > start)?.[1];
}
