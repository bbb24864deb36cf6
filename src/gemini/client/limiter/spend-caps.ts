import * as z from "zod/mini";
import { Exit } from "../../../base/error.ts";
import { shellCommand } from "../../../base/shell.ts";
import type { Store } from "../../../state/store.ts";
import { type Bill, LONGEST_REPLY_TOKENS, TYPICAL_REPLY_TOKENS, withReply } from "../pricing/bill.ts";
import { type Charge, rounded } from "../pricing/cost.ts";
import { type PriceBook, setPricesCommand } from "../pricing/price-book.ts";
import type { Denial } from "./admission.ts";
import { billIn, callRow } from "./bills.ts";
import { EVERY_ACCOUNT, EVERY_MODEL } from "./limits.ts";
import { quotaDayEnd, quotaDayStart } from "./quota-day.ts";
import type { Scope } from "./quota-store.ts";

/** What counts against a cap. */
export interface Spent {
  /** By calls that have ended and jobs that have started, and what calls in flight are sure to cost. */
  committed: number;
  /** What the replies of the calls in flight may add. */
  pending: number;
}

export interface Cap extends Spent {
  limit: number;
  /** Which models and accounts a daily cap covers. A run's cap has none. */
  scope?: Scope;
}

/** The least and the most that a call will come to. */
export function chargeRange(prices: PriceBook, scope: Scope, bill: Bill): { least: Charge; most: Charge } {
  return {
    least: prices.charge(scope, bill),
    most: prices.charge(scope, withReply(bill, LONGEST_REPLY_TOKENS)),
  };
}

const capRow = z.object({ model: z.string(), account: z.string(), value: z.number() });
const sumRow = z.object({ amount: z.number() });
const TODAY_IN_SCOPE = `time >= ? AND ? IN (model, '${EVERY_MODEL}') AND ? IN (account, '${EVERY_ACCOUNT}')`;

/**
 * Today's spending in a scope that may stand for every model or account. A row keeps its `cost` once it has
 * been priced here, so that a call does not price the whole day again.
 */
export function spentToday(store: Store, prices: PriceBook, { account, model }: Scope, now: number) {
  const today = [quotaDayStart(now), model, account];
  const priced = store.get(
    sumRow,
    `SELECT total(cost) AS amount FROM calls WHERE ${TODAY_IN_SCOPE}`,
    ...today,
  );
  const spent = { committed: priced?.amount ?? 0, pending: 0, unpricedCalls: 0 };
  for (const row of store.all(
    callRow,
    `SELECT * FROM calls WHERE cost IS NULL AND ${TODAY_IN_SCOPE}`,
    ...today,
  )) {
    const bill = billIn(store, row);
    if (row.permit !== null) {
      const { least, most } = chargeRange(prices, row, bill);
      spent.committed += least.amount;
      spent.pending += most.amount - least.amount;
      continue;
    }
    const { amount, missing } = prices.charge(row, withReply(bill, TYPICAL_REPLY_TOKENS), row.time);
    spent.committed += amount;
    if (missing.length > 0) spent.unpricedCalls++;
    else store.run("UPDATE calls SET cost = ? WHERE id = ?", amount, row.id);
  }
  return spent;
}

/** Has the day priced again, after a change of prices. */
export function forgetCosts(store: Store, now: number): void {
  store.run("UPDATE calls SET cost = NULL WHERE time >= ?", quotaDayStart(now));
}

/** Every daily cap that covers a scope. All of them hold. */
export function dailyCaps(store: Store, prices: PriceBook, scope: Scope, now: number) {
  const rows = store.all(
    capRow,
    "SELECT model, account, value FROM limits WHERE name = 'dailySpend' AND model IN (?, ?) AND account IN (?, ?)",
    ...[scope.model, EVERY_MODEL, scope.account, EVERY_ACCOUNT],
  );
  return rows.map(({ value, ...covered }) => ({
    limit: value,
    scope: covered,
    ...spentToday(store, prices, covered, now),
  }));
}

function capName({ limit, scope }: Cap): string {
  if (!scope) return `--max-cost ${limit}`;
  const model = scope.model === EVERY_MODEL ? "" : ` on ${scope.model}`;
  return `the cap of ${limit} a day${model}${scope.account === EVERY_ACCOUNT ? "" : ` for ${scope.account}`}`;
}

function raiseCommand({ model, account }: Scope): string {
  const [project = "", location] = account.split("/");
  const backend = location ? ["--project", project, "--location", location] : ["--backend", "gemini"];
  return shellCommand([
    ...["gen-quota", "set", ...(model === EVERY_MODEL ? [] : ["--model", model])],
    ...[...(account === EVERY_ACCOUNT ? [] : backend), "--daily-spend", "AMOUNT"],
  ]);
}

function reached(cap: Cap, estimate: number, now: number): Denial {
  const [spent, estimatedCost] = [rounded(cap.committed), rounded(estimate)];
  const message =
    spent >= cap.limit
      ? `${capName(cap)} is reached: ${spent} is spent`
      : `this request, at about ${estimatedCost}, would pass ${capName(cap)}: ${spent} is spent`;
  const fields = { limit: cap.limit, spent, estimatedCost };
  if (!cap.scope) {
    const hint = "This request was not sent. Ask the user whether to allow a higher --max-cost.";
    const fault = { exit: Exit.refused, code: "MAX_COST", message, hint, fields };
    return { reason: "maxCost", clears: "not soon", fault };
  }
  const until = quotaDayEnd(now);
  const fault = {
    exit: Exit.refused,
    code: "DAILY_SPEND_CAP",
    message,
    hint: `This request was not sent. Ask the user whether to raise the cap: ${raiseCommand(cap.scope)}`,
    fields: { ...fields, resetsAt: new Date(until).toISOString() },
  };
  return { reason: "dailySpend", clears: "not soon", until, fault };
}

function unpriced(cap: Cap, model: string, { missing }: Charge): Denial {
  const fault = {
    exit: Exit.refused,
    code: "PRICE_UNKNOWN",
    message: `the price of ${model} is unknown, so ${capName(cap)} cannot be kept`,
    hint: `This request was not sent. Ask the user for the price (of tokens, for a million), then run: ${setPricesCommand(model, missing)}`,
  };
  return { reason: "unpriced", clears: "not soon", fault };
}

/**
 * A reply's length is known only afterwards. So a call goes if what it is sure to cost fits, and waits while
 * the replies in flight could use up that room. However many calls run, only one reply can then pass a cap.
 */
export function spendDenial(
  caps: Cap[],
  prices: PriceBook,
  scope: Scope,
  bill: Bill,
  now: number,
): Denial | undefined {
  const [first] = caps;
  if (!first) return undefined;
  const { least, most } = chargeRange(prices, scope, bill);
  if (most.missing.length > 0) return unpriced(first, scope.model, most);
  // A model that the user has priced at nothing passes any cap.
  if (most.amount === 0) return undefined;
  const passes = (spent: number, { limit }: Cap) =>
    rounded(spent) >= limit || rounded(spent + least.amount) > limit;
  const full = caps.find((cap) => passes(cap.committed, cap));
  if (full) return reached(full, least.amount, now);
  const close = caps.find((cap) => passes(cap.committed + cap.pending, cap));
  if (!close) return undefined;
  const fault = {
    exit: Exit.later,
    code: "SPEND_PENDING",
    message: `the calls in flight may use up ${capName(close)}`,
    hint: "Try again when they have ended, or allow a longer --max-wait. See: gen-quota status",
    retryAfterSeconds: 1,
  };
  return { reason: "spendPending", clears: "with a call", fault };
}
