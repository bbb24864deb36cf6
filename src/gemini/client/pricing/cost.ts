import type { Limits, PriceName } from "../limiter/limits.ts";
import type { Scope } from "../limiter/quota-store.ts";
import { type Bill, TOKENS_PER_IMAGE, TOKENS_PER_SECOND } from "./bill.ts";
import { listRates, regionalFactor } from "./list-prices.ts";
import { type BilledKind, priceFor, type Rates } from "./rates.ts";

/** An estimated cost as results show it: null where a price that it needs is unknown. */
export type Cost = number | null;

export interface Charge {
  /** Of all that has a price. */
  amount: number;
  /** How much of it is at the user's own prices. */
  own: number;
  /** The settings that would price the rest. */
  missing: PriceName[];
}

export interface PriceContext extends Scope {
  time: number;
  own: Limits["set"];
  /** A US dollar in the currency of the user's prices. */
  exchangeRate: number;
}

const MILLION = 1e6;
const TIER_FACTORS = { standard: 1, batch: 0.5, flex: 0.5, priority: 1.8 };
/** For a thousand queries, on every model from Gemini 3 on. */
const SEARCH_FEE = 14;
/** These pay for each prompt that searched, however many queries it made. */
const SEARCH_BY_PROMPT = /^gemini-[12]\./;
const SETTINGS = { input: "inputPrice", cached: "cachedPrice", output: "outputPrice" } as const;

type TokenLine = [kind: BilledKind, modality: string, tokens: number];

/** `total` by modality. What the breakdown leaves out is text. */
function split(kind: BilledKind, total: number, parts: Record<string, number> = {}): TokenLine[] {
  const lines: TokenLine[] = [];
  let left = Math.max(0, total);
  for (const [modality, tokens] of Object.entries(parts)) {
    if (modality === "text") continue;
    const taken = Math.min(left, Math.max(0, tokens));
    lines.push([kind, modality, taken]);
    left -= taken;
  }
  return [...lines, [kind, "text", left]];
}

/** Thoughts are billed as output and tool results as input. `input` includes the cached tokens. */
function tokenLines({ usage, images = 0, seconds = 0 }: Bill): TokenLine[] {
  const { input = {}, cached = {}, tool, output } = usage.byModality ?? {};
  const fresh = Object.entries(input).map(([name, tokens]) => [name, tokens - (cached[name] ?? 0)]);
  const made = { image: images * TOKENS_PER_IMAGE, video: seconds * TOKENS_PER_SECOND.video };
  return [
    ...split("input", usage.input - usage.cached, Object.fromEntries(fresh)),
    ...split("input", usage.tool, tool),
    ...split("cached", usage.cached, cached),
    ...split("output", usage.output, output ?? made),
    ...split("output", usage.thought),
  ];
}

/** The list price of a million tokens in a tier. Flex has the batch rates. */
function listPrice(
  { standard = {}, batch }: { standard?: Rates; batch?: Rates },
  [kind, modality]: TokenLine,
  { tier = "standard", usage, promptTokens = usage.input }: Bill,
): number | undefined {
  const kinds: BilledKind[] = kind === "cached" ? [kind, "input"] : [kind];
  const name = kinds.flatMap((of) => [`${of}.${modality}` as const, of]).find((key) => key in standard);
  if (name === undefined) return undefined;
  if (batch && (tier === "batch" || tier === "flex"))
    return priceFor(batch[name] ?? standard[name], promptTokens);
  return (priceFor(standard[name], promptTokens) ?? 0) * TIER_FACTORS[tier];
}

/** Prices a bill. Each quantity takes the user's price for it, else the list's, else has none. */
export function charge(bill: Bill, { account, model, time, own, exchangeRate }: PriceContext): Charge {
  const { usage, images = 0, seconds = 0, tokenHours = 0, calls = Math.min(1, usage.total + images) } = bill;
  const list = listRates(model, time);
  const flat = (name: "search" | "storage" | "call") => priceFor(list.standard?.[name], 0);
  const tierFactor = TIER_FACTORS[bill.tier ?? "standard"];
  const result: Charge = { amount: 0, own: 0, missing: [] };
  const add = (name: PriceName, quantity: number, ownPrice?: number, listed?: number) => {
    if (quantity <= 0) return;
    if (ownPrice !== undefined) result.own += quantity * ownPrice;
    else if (listed !== undefined) result.amount += quantity * listed * exchangeRate;
    else if (!result.missing.includes(name)) result.missing.push(name);
  };
  const inTier = (price: number | undefined) => price && price * tierFactor;

  const pieces = [
    ["imagePrice", images],
    ["secondPrice", seconds],
    ["callPrice", calls],
  ] as const;
  const pricedPieces = pieces.filter(([name, quantity]) => quantity > 0 && own[name] !== undefined);
  for (const [name, quantity] of pricedPieces) add(name, quantity, inTier(own[name]));

  const hasOwnTokenPrice = Object.values(SETTINGS).some((name) => own[name] !== undefined);
  const [unpricedPiece] = pieces.filter(([name, quantity]) => quantity > 0 && name !== "callPrice");
  if (!hasOwnTokenPrice && pricedPieces.length > 0) {
    // A price by the piece, with none for tokens, is the whole price.
  } else if (!hasOwnTokenPrice && flat("call") !== undefined) {
    add("callPrice", calls, undefined, inTier(flat("call")));
  } else if (!hasOwnTokenPrice && !list.standard && unpricedPiece) {
    add(unpricedPiece[0], unpricedPiece[1]);
  } else {
    const replaced = { image: own.imagePrice, video: seconds > 0 ? own.secondPrice : undefined };
    const regional = regionalFactor(account, model, time);
    for (const line of tokenLines(bill)) {
      const [kind, modality, tokens] = line;
      if (
        kind === "output" &&
        (modality === "image" || modality === "video") &&
        replaced[modality] !== undefined
      )
        continue;
      const ownPrice = own[SETTINGS[kind]] ?? (kind === "cached" ? own.inputPrice : undefined);
      const listed = listPrice(list, line, bill);
      add(
        kind === "output" ? "outputPrice" : "inputPrice",
        tokens / MILLION,
        inTier(ownPrice),
        listed && listed * regional,
      );
    }
  }

  const searches = Math.min(usage.searches ?? 0, SEARCH_BY_PROMPT.test(model) ? calls : Infinity);
  add("searchPrice", searches / 1000, own.searchPrice, flat("search") ?? SEARCH_FEE);
  add("storagePrice", tokenHours / MILLION, own.storagePrice, flat("storage"));
  return { ...result, amount: result.amount + result.own };
}

/** Without the noise that adding binary fractions leaves. */
export function rounded(amount: number): number {
  return Number(amount.toFixed(9));
}

export function costOf({ amount, missing }: Charge): Cost {
  return missing.length > 0 ? null : rounded(amount);
}

/** A sum with an unknown part is unknown. */
export function addCosts(...costs: Cost[]): Cost {
  return costs.reduce((sum, cost) => (sum === null || cost === null ? null : rounded(sum + cost)), 0);
}
