import * as z from "zod/mini";
import { DAY } from "../../../base/time.ts";
import type { Store } from "../../../state/store.ts";
import type { Scope } from "./quota-store.ts";
import type { Violation } from "./violations.ts";

export const LIMIT_NAMES = ["rpm", "tpm", "rpd", "ipm", "concurrency", "dailyTokens", "dailySpend"] as const;
export const PRICE_NAMES = [
  "inputPrice",
  "outputPrice",
  "cachedPrice",
  "imagePrice",
  "secondPrice",
  "callPrice",
  "searchPrice",
  "storagePrice",
] as const;
export type PriceName = (typeof PRICE_NAMES)[number];
export type LimitName = (typeof LIMIT_NAMES)[number] | PriceName | "exchangeRate";

export const DEFAULT_CONCURRENCY = 4;

/** Stands for the account of a setting that holds for each of them. */
export const EVERY_ACCOUNT = "*";
export const EVERY_MODEL = "*";
export const EVERYTHING: Scope = { account: EVERY_ACCOUNT, model: EVERY_MODEL };

/** Google raises a project's tier unasked, so what a 429 taught us is soon forgotten. */
const LEARNED_FOR_MS = DAY;

const limitRow = z.object({ name: z.string(), value: z.number(), source: z.string() });

/** Values by name: those that the user set, and those that 429s named. */
export type Limits = Record<"set" | "learned", Partial<Record<LimitName, number>>>;

export function readLimits(store: Store, { account, model }: Scope, now: number): Limits {
  // An account's own setting comes last, and so replaces the one for every account.
  const rows = store.all(
    limitRow,
    `SELECT name, value, source FROM limits
     WHERE model = ? AND account IN (?, ?) AND (expires IS NULL OR expires > ?) ORDER BY account = ?`,
    ...[model, EVERY_ACCOUNT, account, now, account],
  );
  const from = (source: string) =>
    Object.fromEntries(rows.filter((row) => row.source === source).map(({ name, value }) => [name, value]));
  return { set: from("set"), learned: from("learned") };
}

function save(store: Store, { account, model }: Scope, name: string, value: number, expires?: number): void {
  const source = expires === undefined ? "set" : "learned";
  store.run(
    "REPLACE INTO limits VALUES (?, ?, ?, ?, ?, ?)",
    model,
    account,
    source,
    name,
    value,
    expires ?? null,
  );
}

/** Sets a limit or a price, or with null takes it away. */
export function setLimit(store: Store, scope: Scope, name: LimitName, value: number | null): void {
  const forget = (condition: string) =>
    store.run(
      `DELETE FROM limits WHERE model = ? AND name = ? AND ${condition}`,
      scope.model,
      name,
      scope.account,
    );
  if (value === null) {
    forget("source = 'set' AND account = ?");
    return;
  }
  save(store, scope, name, value);
  // The user may know of a raised quota that no 429 will ever tell us about.
  forget(`source = 'learned' AND ? IN (account, '${EVERY_ACCOUNT}')`);
}

const LEARNABLE: Record<string, LimitName> = {
  "requests/minute": "rpm",
  "tokens/minute": "tpm",
  "images/minute": "ipm",
  "requests/day": "rpd",
};

/** Keeps each quota whose size and period the reply states. Nothing is inferred. */
export function learnLimits(store: Store, scope: Scope, violations: Violation[], now: number): void {
  for (const { unit, period, limit, name: quota } of violations) {
    const name = LEARNABLE[`${unit}/${period}`];
    if (name && limit && !/output|search|grounding/i.test(quota))
      save(store, scope, name, limit, now + LEARNED_FOR_MS);
  }
}
