import * as z from "zod/mini";
import { MINUTE } from "../../../base/time.ts";
import type { Store } from "../../../state/store.ts";
import type { Scope } from "./quota-store.ts";

export const ERRORS_TO_OPEN = 5;
const OPEN_FOR_MS = 2 * MINUTE;
/** After this long without a 429 the full concurrency is back, successes or not. */
const NARROW_FOR_MS = 10 * MINUTE;

const healthRow = z.object({
  /** No call goes before this time, which a 429 set. */
  pausedUntil: z.number(),
  /** The same for a daily quota. */
  exhaustedUntil: z.number(),
  /** The concurrency while it is narrowed. It grows by fractions. */
  width: z.nullable(z.number()),
  narrowedAt: z.number(),
  /** In a row. */
  serverErrors: z.number(),
  openUntil: z.number(),
});

/** What recent replies have said about one model. Every process reads it before it calls. */
export type Health = z.infer<typeof healthRow>;

const HEALTHY: Health = {
  pausedUntil: 0,
  exhaustedUntil: 0,
  width: null,
  narrowedAt: 0,
  serverErrors: 0,
  openUntil: 0,
};

export function readHealth(store: Store, { account, model }: Scope, now: number): Health {
  const health = store.get(healthRow, "SELECT * FROM health WHERE account = ? AND model = ?", account, model);
  if (!health) return HEALTHY;
  return now - health.narrowedAt > NARROW_FOR_MS ? { ...health, width: null } : health;
}

export function writeHealth(store: Store, { account, model }: Scope, health: Health): void {
  const { pausedUntil, exhaustedUntil, width, narrowedAt, serverErrors, openUntil } = health;
  store.run(
    "REPLACE INTO health VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
    ...[account, model, pausedUntil, exhaustedUntil, width, narrowedAt, serverErrors, openUntil],
  );
}

export function currentWidth({ width }: Health, concurrency: number): number {
  return Math.min(concurrency, Math.floor(width ?? concurrency));
}

/** Any reply but a server error shows that the model is up, and closes the breaker. */
export function afterAnswer(health: Health): Health {
  return health.serverErrors === 0 ? health : { ...health, serverErrors: 0, openUntil: 0 };
}

/** Widens by one for each full round of successes, as TCP does. */
export function afterSuccess(health: Health): Health {
  const { width } = health;
  return afterAnswer(width === null ? health : { ...health, width: width + 1 / Math.floor(width) });
}

export function afterServerError(health: Health, now: number): Health {
  const serverErrors = health.serverErrors + 1;
  return { ...health, serverErrors, openUntil: serverErrors >= ERRORS_TO_OPEN ? now + OPEN_FOR_MS : 0 };
}

export function afterRateLimit(
  health: Health,
  call: { startedAt: number; now: number; pauseMs: number; concurrency: number },
): Health {
  const paused = {
    ...afterAnswer(health),
    pausedUntil: Math.max(health.pausedUntil, Math.ceil(call.now + call.pauseMs)),
  };
  // Calls that were in flight together are refused together, and that is one signal.
  if (call.startedAt < health.narrowedAt) return paused;
  return {
    ...paused,
    width: Math.max(1, Math.floor(currentWidth(health, call.concurrency) / 2)),
    narrowedAt: call.now,
  };
}
