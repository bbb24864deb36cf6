import * as z from "zod/mini";
import { DAY } from "../../../base/time.ts";
import type { Store } from "../../../state/store.ts";
import { TOKEN_KINDS, type Usage } from "../usage.ts";
import type { Scope } from "./quota-store.ts";

const KEPT_FOR_MS = 400 * DAY;
const CALLS_BETWEEN_PRUNINGS = 1000;

/** What a call is expected to use. */
export interface UsageEstimate {
  tokens: number;
  images: number;
}

export interface Outcome {
  /** `OK`, or the error's code. */
  status: string;
  latencyMs: number;
  /** False for a request that used no quota: one refused with a 429, or never delivered. */
  counts: boolean;
  usage: Usage;
  images: number;
}

const idRow = z.object({ id: z.number() });

function usageColumns(usage: Usage) {
  return [
    ...TOKEN_KINDS.map((kind) => usage[kind]),
    usage.byModality ? JSON.stringify(usage.byModality) : null,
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
    `INSERT INTO calls (time, account, model, status, permit, requests, images, input, total)
     VALUES (?, ?, ?, 'IN_FLIGHT', ?, 1, ?, ?, ?) RETURNING id`,
    ...[now, scope.account, scope.model, permit, demand.images, demand.tokens, demand.tokens],
  );
  if (id % CALLS_BETWEEN_PRUNINGS === 0) store.run("DELETE FROM calls WHERE time < ?", now - KEPT_FOR_MS);
  return id;
}

export function settleCall(
  store: Store,
  id: number,
  { status, latencyMs, counts, usage, images }: Outcome,
): void {
  store.run(
    `UPDATE calls SET permit = NULL, status = ?, latency = ?, requests = ?, images = ?,
       (${TOKEN_KINDS.join()}, modalities) = (?, ?, ?, ?, ?, ?, ?) WHERE id = ?`,
    ...[status, latencyMs, Number(counts), images, ...usageColumns(usage), id],
  );
}

export interface JobUsage {
  /** The job's id. Its usage is entered once, however often its result is fetched. */
  job: string;
  model: string;
  usage: Usage;
  images?: number;
  /** Billed at the batch rate. */
  batch?: boolean;
}

export function enterJob(
  store: Store,
  account: string,
  { job, model, usage, images = 0, batch = false }: JobUsage,
  now: number,
): void {
  store.run(
    `INSERT OR IGNORE INTO calls (time, account, model, status, requests, job, batch, images, ${TOKEN_KINDS.join()}, modalities)
     VALUES (?, ?, ?, 'OK', 0, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    ...[now, account, model, job, Number(batch), images, ...usageColumns(usage)],
  );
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
