import { QuiverError, usageError, within } from "../../base/error.ts";
import { MINUTE, parseDuration, SECOND, sleep } from "../../base/time.ts";
import { backoffMs, type RetryPolicy } from "../../google/retry.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Settings } from "../../state/settings.ts";
import type { Denial } from "./limiter/admission.ts";
import type { Tier } from "./pricing/bill.ts";

export const DEFAULT_MAX_WAIT_MS = 2 * MINUTE;

const RETRIES: RetryPolicy = { attempts: 5, firstDelayMs: SECOND / 2, longestDelayMs: 30 * SECOND };
/** Flex waits up to 15 minutes for spare capacity, and is turned away for as long as there is none. */
export const FLEX_WAIT_MS = 15 * MINUTE;
const FLEX_RETRIES: RetryPolicy = { attempts: 15, firstDelayMs: 5 * SECOND, longestDelayMs: 2 * MINUTE };
/** Waiters look again this often, since a call may end, settle for less, or have its limit raised. */
const POLL_MS = { "with a call": 50, "in time": SECOND };
/** Even with no time to wait we queue this long for a permit: one may be only a moment from free. */
const PERMIT_GRACE_MS = SECOND;
/** A shorter wait is not worth a line. */
const NOTICEABLE_MS = SECOND;

export function retryPolicy(settings: Settings, tier?: Tier): RetryPolicy {
  const usual = tier === "flex" ? FLEX_RETRIES : RETRIES;
  const attempts = settings.find("QUIVER_GEMINI_ATTEMPTS");
  const backoff = settings.find("QUIVER_GEMINI_BACKOFF");
  if (attempts && !/^[1-9]\d?$/.test(attempts.value)) {
    throw usageError(`${attempts.source} is not a number from 1 to 99`, "Set it like 5, or unset it.");
  }
  return {
    ...usual,
    attempts: attempts ? Number(attempts.value) : usual.attempts,
    firstDelayMs: backoff ? within(backoff.source, () => parseDuration(backoff.value)) : usual.firstDelayMs,
  };
}

/** The time that one call may still spend waiting, for the limiter and between attempts together. */
export class RetryBudget {
  private leftMs: number;
  private queuedMs = 0;
  private announced: string | undefined;
  private readonly runtime: Runtime;
  private readonly policy: RetryPolicy;

  constructor(runtime: Runtime, maxWaitMs: number, policy: RetryPolicy) {
    this.runtime = runtime;
    this.leftMs = maxWaitMs;
    this.policy = policy;
  }

  /** As long as the server asks, or else a backoff. */
  delayAfter(error: QuiverError, failures: number): number {
    const asked = error.retryAfterSeconds;
    if (asked === undefined) return backoffMs(failures, this.policy);
    return asked * SECOND;
  }

  /** Waits before another attempt. Throws `error` where the attempts or the time would run out. */
  async beforeRetry(error: QuiverError, failures: number, delayMs: number): Promise<void> {
    if (failures >= this.policy.attempts || delayMs > this.leftMs || this.leftMs <= 0) {
      throw error.retryAfterSeconds === undefined
        ? error.with({ retryAfterSeconds: Math.ceil(delayMs / SECOND) || 1 })
        : error;
    }
    const status = `waiting ${Math.ceil(delayMs / SECOND)} s to try again after ${error.code}`;
    this.runtime.progress(status, { now: delayMs >= NOTICEABLE_MS });
    // A little on top, so that processes told the same delay do not return in step.
    await this.spend(Math.min(this.leftMs, delayMs + (Math.random() * this.policy.firstDelayMs) / 2));
  }

  /** Waits a while for a denial to clear. Throws its error where it will not do so in time. */
  async beforeAdmission({ reason, clears, until = 0, fault }: Denial): Promise<void> {
    const remainingMs = Math.max(0, until - Date.now());
    const spent =
      clears === "in time" ? remainingMs > this.leftMs : this.leftMs <= 0 && this.queuedMs >= PERMIT_GRACE_MS;
    if (clears === "not soon" || spent) throw new QuiverError(fault);

    const now =
      this.announced !== reason &&
      Math.max(remainingMs, this.queuedMs) > NOTICEABLE_MS + POLL_MS["with a call"];
    if (now) this.announced = reason;
    this.runtime.progress(
      `waiting${remainingMs ? ` ${Math.ceil(remainingMs / SECOND)} s` : ""}: ${fault.message}`,
      { now },
    );
    this.queuedMs += await this.spend(Math.min(POLL_MS[clears], remainingMs || POLL_MS["with a call"]));
  }

  private async spend(milliseconds: number): Promise<number> {
    const start = performance.now();
    await sleep(milliseconds, this.runtime.signal);
    const spent = performance.now() - start;
    this.leftMs -= spent;
    return spent;
  }
}
