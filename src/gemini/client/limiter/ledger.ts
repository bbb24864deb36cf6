import * as z from "zod/mini";
import { DAY } from "../../../base/time.ts";
import type { Store } from "../../../state/store.ts";
import type { Bill } from "../pricing/bill.ts";
import { TOKEN_KINDS, type Usage } from "../usage.ts";
import type { Scope } from "./quota-store.ts";

const KEPT_FOR_MS = 400 * DAY;
const CALLS_BETWEEN_PRUNINGS = 1000;

/** What a call is expected to use. */
export interface UsageEstimate {
  tokens: number;
  images: number;
  /** What it is expected to be charged for. Without one, no cap on spending is checked. */
  bill?: Bill;
}

export interface Outcome {
  /** `OK`, or the error's code. */
  status: string;
  latencyMs: number;
  /** False for a request that used no quota: one refused with a 429, or never delivered. */
  counts: boolean;
  usage: Usage;
  images: number;
  /** The row's `bill` column. */
  bill: string | null;
}

const idRow = z.object({ id: z.number() });

export function usageColumns(usage: Usage) {
  return [
    ...TOKEN_KINDS.map((kind) => usage[kind]),
    usage.byModality ? JSON.stringify(usage.byModality) : null,
    usage.searches ?? null,
  ];
}

/** Enters a call as it starts. Its estimate counts against the limits until `settleCall`. */
export function enterCall(
  store: Store,
  scope: Scope,
  demand: UsageEstimate,
  permit: number,
  now: number,
): number {
  const [{ id } = { id: 0 }] = store.all(
    idRow,
    `INSERT INTO calls (time, account, model, status, permit, requests, images, input, total, bill)
     VALUES (?, ?, ?, 'IN_FLIGHT', ?, 1, ?, ?, ?, ?) RETURNING id`,
    ...[now, scope.account, scope.model, permit, demand.images, demand.tokens, demand.tokens],
    demand.bill ? JSON.stringify(demand.bill) : null,
  );
  if (id % CALLS_BETWEEN_PRUNINGS === 0) store.run("DELETE FROM calls WHERE time < ?", now - KEPT_FOR_MS);
  return id;
}

export function settleCall(
  store: Store,
  id: number,
  { status, latencyMs, counts, usage, images, bill }: Outcome,
): void {
  store.run(
    `UPDATE calls SET permit = NULL, status = ?, latency = ?, requests = ?, images = ?, bill = ?, cost = NULL,
       (${TOKEN_KINDS.join()}, modalities, searches) = (?, ?, ?, ?, ?, ?, ?, ?) WHERE id = ?`,
    ...[status, latencyMs, Number(counts), images, bill, ...usageColumns(usage), id],
  );
}

/** Shows other processes what a long call has used so far. */
export function reviseCall(store: Store, id: number, bill: Bill): void {
  store.run("UPDATE calls SET bill = ? WHERE id = ?", JSON.stringify(bill), id);
}

const spendingRow = z.object({ time: z.number(), amount: z.number() });

/** A quantity that limits count. A job's usage is spread over its run, so no minute is charged with it. */
export const MEASURES = {
  requests: "requests",
  images: "images * (job IS NULL)",
  inputTokens: "input * (job IS NULL)",
  tokens: "total * (job IS NULL)",
  tokensWithJobs: "total",
};
export type Measure = keyof typeof MEASURES;

/** What each call since `start` has used or reserved, oldest first. */
export function spending(store: Store, { account, model }: Scope, measure: Measure, start: number) {
  return store.all(
    spendingRow,
    `SELECT time, ${MEASURES[measure]} AS amount FROM calls WHERE account = ? AND model = ? AND time >= ? ORDER BY time`,
    ...[account, model, start],
  );
}

export function totalSpent(store: Store, { account, model }: Scope, measure: Measure, start: number): number {
  const sql = `SELECT 0 AS time, total(${MEASURES[measure]}) AS amount FROM calls WHERE account = ? AND model = ? AND time >= ?`;
  return store.get(spendingRow, sql, account, model, start)?.amount ?? 0;
}
