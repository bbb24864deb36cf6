import { Exit, type Fault } from "../../../base/error.ts";
import { shellWord } from "../../../base/shell.ts";
import { MINUTE, SECOND } from "../../../base/time.ts";
import type { Store } from "../../../state/store.ts";
import { dailyQuotaFault, oversizedFault } from "../errors.ts";
import { currentWidth, ERRORS_TO_OPEN, type Health, readHealth } from "./health.ts";
import { type Measure, spending, totalSpent, type UsageEstimate } from "./ledger.ts";
import { DEFAULT_CONCURRENCY, type Limits, readLimits } from "./limits.ts";
import { quotaDayEnd, quotaDayStart } from "./quota-day.ts";
import type { Scope } from "./quota-store.ts";

/** Why a call cannot go now. */
export interface Denial {
  reason:
    | "dailyTokens"
    | "dailySpend"
    | "maxCost"
    | "unpriced"
    | "spendPending"
    | "dailyQuota"
    | "rpd"
    | "oversized"
    | "breaker"
    | "paused"
    | "rpm"
    | "tpm"
    | "ipm"
    | "concurrency"
    | "trial";
  /** What is worth waiting for: a time, the end of another call, or nothing. */
  clears: "in time" | "with a call" | "not soon";
  until?: number;
  fault: Fault;
}

interface AdmissionContext {
  store: Store;
  scope: Scope;
  demand: UsageEstimate;
  now: number;
  limits: Limits;
  health: Health;
}

const WAIT_HINT = "Try again after retryAfterSeconds, or allow a longer --max-wait. See: gen-quota status";

function later(code: string, message: string, waitMs: number, hint = WAIT_HINT): Fault {
  return {
    exit: Exit.later,
    code,
    message,
    hint,
    retryAfterSeconds: Math.max(1, Math.ceil(waitMs / SECOND)),
  };
}

function dailyDenial({ store, scope, demand, now, limits, health }: AdmissionContext): Denial | undefined {
  const { model } = scope;
  const today = (measure: Measure) => totalSpent(store, scope, measure, quotaDayStart(now));
  const cap = limits.set.dailyTokens;
  if (cap !== undefined && today("tokensWithJobs") + Math.max(1, demand.tokens) > cap) {
    const until = quotaDayEnd(now);
    const fault = {
      exit: Exit.refused,
      code: "DAILY_TOKEN_CAP",
      message: `this call would pass the cap of ${cap} tokens a day on ${model}: ${today("tokensWithJobs")} are used`,
      hint: `Nothing was sent. Ask the user whether to raise it: gen-quota set --model ${shellWord(model)} --daily-tokens N`,
      fields: { resetsAt: new Date(until).toISOString() },
    };
    return { reason: "dailyTokens", clears: "not soon", until, fault };
  }
  const exhausted = (
    reason: Denial["reason"],
    message: string,
    until: number,
    changes?: Partial<Fault>,
  ): Denial => {
    return {
      reason,
      clears: "not soon",
      until,
      fault: { ...dailyQuotaFault(message, until), retryable: false, ...changes },
    };
  };
  if (health.exhaustedUntil > now) {
    return exhausted(
      "dailyQuota",
      `Google said that today's quota for ${model} is used up`,
      health.exhaustedUntil,
    );
  }
  for (const source of ["set", "learned"] as const) {
    const { rpd } = limits[source];
    if (rpd === undefined || today("requests") < rpd) continue;
    const hint = `Wait until resetsAt, or raise the limit: gen-quota set --model ${shellWord(model)} --rpd N`;
    const message = `the limit of ${rpd} requests a day on ${model} is reached`;
    return exhausted("rpd", message, quotaDayEnd(now), source === "set" ? { hint } : {});
  }
  return undefined;
}

/** When enough of the last minute's calls will have aged out for `wanted` more to fit under `limit`. */
function roomAt(
  { store, scope, now }: AdmissionContext,
  measure: Measure,
  wanted: number,
  limit: number,
): number {
  const calls = spending(store, scope, measure, now - MINUTE + 1);
  let excess = calls.reduce((sum, { amount }) => sum + amount, wanted - limit);
  let time = now;
  for (const call of calls) {
    if (excess <= 0) break;
    excess -= call.amount;
    time = call.time + MINUTE;
  }
  return time;
}

function* minuteDenials(context: AdmissionContext): Generator<Denial> {
  const { scope, demand, now, limits, health } = context;
  if (health.pausedUntil > now) {
    const fault = later("RATE_LIMITED", `${scope.model} is paused after a 429`, health.pausedUntil - now);
    yield { reason: "paused", clears: "in time", until: health.pausedUntil, fault };
  }
  for (const source of ["set", "learned"] as const) {
    const windows = [
      ["rpm", "requests", "requests", 1],
      // Google's token quotas count input alone.
      ["tpm", "tokens", source === "set" ? "tokens" : "inputTokens", Math.max(1, demand.tokens)],
      ["ipm", "images", "images", demand.images],
    ] as const;
    for (const [reason, unit, measure, wanted] of windows) {
      const limit = limits[source][reason];
      if (limit === undefined || wanted === 0) continue;
      if (reason === "tpm" && wanted > limit) {
        yield { reason: "oversized", clears: "not soon", fault: oversizedFault(wanted, limit) };
      }
      const until = roomAt(context, measure, wanted, limit);
      const message = `the limit of ${limit} ${unit} a minute on ${scope.model} is reached`;
      if (until > now)
        yield { reason, clears: "in time", until, fault: later("RATE_LIMITED", message, until - now) };
    }
  }
}

function breakerDenial({ scope, now, health }: AdmissionContext): Denial | undefined {
  if (health.openUntil <= now) return undefined;
  const message = `${scope.model} gave ${health.serverErrors} server errors in a row, so calls to it are held back`;
  const hint = "Try again after retryAfterSeconds. To try at once: gen-quota reset --learned";
  const fault = later("CIRCUIT_OPEN", message, health.openUntil - now, hint);
  return { reason: "breaker", clears: "not soon", until: health.openUntil, fault };
}

function crowdDenial({ scope, limits, health }: AdmissionContext, startTimes: number[]): Denial | undefined {
  if (health.serverErrors >= ERRORS_TO_OPEN && startTimes.some((time) => time >= health.openUntil)) {
    const fault = later("CIRCUIT_OPEN", `a trial call is finding out whether ${scope.model} is back`, SECOND);
    return { reason: "trial", clears: "with a call", fault };
  }
  const width = currentWidth(health, limits.set.concurrency ?? DEFAULT_CONCURRENCY);
  if (startTimes.length < width) return undefined;
  const fault = later(
    "RATE_LIMITED",
    `the limit of ${width} calls at once on ${scope.model} is reached`,
    SECOND,
  );
  return { reason: "concurrency", clears: "with a call", fault };
}

/** The denial that lasts longest, if there is any. `startTimes` are those of the scope's calls in flight. */
export function findDenial(
  store: Store,
  scope: Scope,
  demand: UsageEstimate,
  startTimes: number[],
  now: number,
): Denial | undefined {
  const context = {
    store,
    scope,
    demand,
    now,
    limits: readLimits(store, scope, now),
    health: readHealth(store, scope, now),
  };
  const end = ({ until = Number.MAX_SAFE_INTEGER }: Denial) => until;
  return (
    dailyDenial(context) ??
    breakerDenial(context) ??
    [...minuteDenials(context)].sort((a, b) => end(b) - end(a))[0] ??
    crowdDenial(context, startTimes)
  );
}
