import { Exit, QuiverError } from "../base/error.ts";
import { SECOND, sleep } from "../base/time.ts";
import type { Runtime } from "../state/runtime.ts";
import { ApiError } from "./api-error.ts";
import { NetworkError } from "./http.ts";

export interface RetryPolicy {
  attempts: number;
  firstDelayMs: number;
  longestDelayMs: number;
}

export const DEFAULT_RETRIES: RetryPolicy = { attempts: 5, firstDelayMs: 200, longestDelayMs: 10 * SECOND };

/** Doubles with each failure up to the cap. Half of it is random, so that processes do not return in step. */
export function backoffMs(failures: number, policy: RetryPolicy = DEFAULT_RETRIES): number {
  const ceiling = Math.min(policy.firstDelayMs * 2 ** (failures - 1), policy.longestDelayMs);
  return ceiling / 2 + (Math.random() * ceiling) / 2;
}

/** Whether a request that changes nothing is worth sending again. A full timeout is not spent twice. */
export function isTransient(error: unknown): boolean {
  if (error instanceof NetworkError && error.code === "DEADLINE_EXCEEDED") return false;
  return error instanceof QuiverError && error.retryable;
}

/** Whether a request that failed like this may have been carried out all the same. */
export function outcomeIsUnknown(error: unknown): boolean {
  if (error instanceof NetworkError) return error.maybeDelivered;
  if (error instanceof ApiError)
    return /^(UNKNOWN|CANCELLED|INTERNAL|UNAVAILABLE|DEADLINE_EXCEEDED)$/.test(error.status);
  return error instanceof QuiverError && error.exit === Exit.interrupted;
}

/** Whether a request that must not run twice may be sent again. */
export function isSafeToResend(error: unknown): boolean {
  return isTransient(error) && !outcomeIsUnknown(error);
}

/** Says that `what` may or may not have happened. `hint` tells how to find out. */
export function unknownOutcome(what: string, cause: QuiverError, hint: string): QuiverError {
  return cause.with({
    exit: cause.exit === Exit.interrupted ? cause.exit : Exit.failed,
    code: "OUTCOME_UNKNOWN",
    message: `${what} may or may not have been applied: ${cause.message}`,
    hint,
    retryable: false,
  });
}

/** Counts the failures of one piece of work, and waits between its tries. */
export class Backoff {
  private failures = 0;
  private readonly runtime: Runtime;
  private readonly policy: RetryPolicy;

  constructor(runtime: Runtime, policy = DEFAULT_RETRIES) {
    this.runtime = runtime;
    this.policy = policy;
  }

  /** Waits for the next try. Throws `error` once the tries are spent, or the server asks for too long. */
  async wait(error: unknown): Promise<void> {
    const askedMs = error instanceof QuiverError ? (error.retryAfterSeconds ?? 0) * SECOND : 0;
    if (++this.failures >= this.policy.attempts || askedMs > this.policy.longestDelayMs) throw error;
    await sleep(Math.max(askedMs, backoffMs(this.failures, this.policy)), this.runtime.signal);
  }

  /** The work moved on, so earlier failures no longer count. */
  reset(): void {
    this.failures = 0;
  }
}

export async function withRetries<T>(
  attempt: () => Promise<T>,
  mayRetry: (error: unknown) => boolean,
  runtime: Runtime,
  policy?: RetryPolicy,
): Promise<T> {
  for (const backoff = new Backoff(runtime, policy); ; ) {
    try {
      return await attempt();
    } catch (error) {
      if (!mayRetry(error)) throw error;
      await backoff.wait(error);
    }
  }
}
