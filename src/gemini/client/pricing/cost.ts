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

/** Something that is charged for, with the user's price and the list's for one of it. */
interface Item {
  setting: PriceName;
  quantity: number;
  own?: number;
  listed?: number;
}

function tokenItems(bill: Bill, { account, model, time, own }: PriceContext): Item[] {
  const list = listRates(model, time);
  const regional = regionalFactor(account, model, time);
  const byThePiece = (modality: string) =>
    (modality === "image"
      ? own.imagePrice
      : modality === "video" && bill.seconds
        ? own.secondPrice
        : undefined) !== undefined;
  return tokenLines(bill)
    .filter(([kind, modality]) => !(kind === "output" && byThePiece(modality)))
    .map((line) => {
      const [kind, , tokens] = line;
      const listed = listPrice(list, line, bill);
      return {
        setting: kind === "output" ? "outputPrice" : "inputPrice",
        quantity: tokens / MILLION,
        own: inTier(own[SETTINGS[kind]] ?? (kind === "cached" ? own.inputPrice : undefined), bill),
        listed: listed && listed * regional,
      };
    });
}

function inTier(price: number | undefined, { tier = "standard" }: Bill): number | undefined {
  return price && price * TIER_FACTORS[tier];
}

/** The model's own work. A price by the piece, where the user has set none for tokens, is the whole price. */
function modelItems(bill: Bill, calls: number, context: PriceContext): Item[] {
  const { own, model, time } = context;
  const piece = (setting: PriceName, quantity = 0): Item => ({
    setting,
    quantity,
    own: inTier(own[setting], bill),
  });
  const media = [piece("imagePrice", bill.images), piece("secondPrice", bill.seconds)].filter(
    ({ quantity }) => quantity > 0,
  );
  const pricedPieces = [...media, piece("callPrice", calls)].filter((item) => item.own !== undefined);
  if (Object.values(SETTINGS).some((name) => own[name] !== undefined))
    return [...pricedPieces, ...tokenItems(bill, context)];
  if (pricedPieces.length > 0) return pricedPieces;
  const { standard } = listRates(model, time);
  if (standard?.call !== undefined)
    return [{ ...piece("callPrice", calls), listed: inTier(priceFor(standard.call, 0), bill) }];
  return standard === undefined && media.length > 0 ? media : tokenItems(bill, context);
}

function itemsOf(bill: Bill, context: PriceContext): Item[] {
  if (bill.parts) return bill.parts.flatMap((part) => itemsOf(part, context));
  const { own, model, time } = context;
  const { usage, images = 0, tokenHours = 0, calls = Math.min(1, usage.total + images) } = bill;
  const { search = SEARCH_FEE, storage } = listRates(model, time).standard ?? {};
  const searches = Math.min(usage.searches ?? 0, SEARCH_BY_PROMPT.test(model) ? calls : Infinity);
  return [
    ...modelItems(bill, calls, context),
    { setting: "searchPrice", quantity: searches / 1000, own: own.searchPrice, listed: priceFor(search, 0) },
    {
      setting: "storagePrice",
      quantity: tokenHours / MILLION,
      own: own.storagePrice,
      listed: priceFor(storage, 0),
    },
  ];
}

/** Prices a bill. Each quantity takes the user's price for it, else the list's, else has none. */
export function charge(bill: Bill, context: PriceContext): Charge {
  const result: Charge = { amount: 0, own: 0, missing: [] };
  for (const { setting, quantity, own, listed } of itemsOf(bill, context)) {
    if (quantity <= 0) continue;
    if (own !== undefined) result.own += quantity * own;
    else if (listed !== undefined) result.amount += quantity * listed * context.exchangeRate;
    else if (!result.missing.includes(setting)) result.missing.push(setting);
  }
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
