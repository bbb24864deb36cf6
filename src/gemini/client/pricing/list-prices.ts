import { ADDED_MODELS, STORAGE } from "./additions.ts";
import { CATALOG } from "./catalog.ts";
import { type ListPrices, type Rates, ratesAt } from "./rates.ts";

/** Vertex AI adds a tenth outside `global`, for generally available models from Gemini 3 on. */
const REGIONAL = { factor: 1.1, from: Date.UTC(2026, 6, 1), models: /^gemini-[3-9](?!.*preview)/ };

const parsed = new Map<string, ListPrices | undefined>();

/** Only the model's own line is parsed, so the catalog's size adds nothing to a call. */
export function catalogEntry(model: string): ListPrices | undefined {
  const at = /\s/.test(model) ? -1 : CATALOG.indexOf(` ${model} `);
  return at < 0 ? undefined : JSON.parse(CATALOG.slice(CATALOG.indexOf("{", at), CATALOG.indexOf("\n", at)));
}

function entryFor(table: Record<string, ListPrices>, model: string): ListPrices | undefined {
  return Object.hasOwn(table, model) ? table[model] : undefined;
}

/** What a model lists at `time`. The id must match exactly: a near one is often another kind of model. */
export function listRates(model: string, time: number): { standard?: Rates; batch?: Rates } {
  if (!parsed.has(model)) parsed.set(model, catalogEntry(model) ?? entryFor(ADDED_MODELS, model));
  const prices = parsed.get(model);
  if (!prices) return {};
  return {
    standard: { ...ratesAt(STORAGE[model], time), ...ratesAt(prices.standard, time) },
    batch: ratesAt(prices.batch, time),
  };
}

/** `account` is `PROJECT/LOCATION` on Vertex AI. */
export function regionalFactor(account: string, model: string, time: number): number {
  const regional = account.includes("/") && !account.endsWith("/global");
  return regional && time >= REGIONAL.from && REGIONAL.models.test(model) ? REGIONAL.factor : 1;
}
