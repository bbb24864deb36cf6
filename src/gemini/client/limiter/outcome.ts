import { Exit, QuiverError } from "../../../base/error.ts";
import { NetworkError } from "../../../google/http.ts";
import type { FileLock } from "../../../state/file-lock.ts";
import { GeminiError } from "../errors.ts";
import { type Bill, NO_CHARGE, TYPICAL_REPLY_TOKENS, withReply } from "../pricing/bill.ts";
import { NO_USAGE, type Usage } from "../usage.ts";
import { billColumn } from "./bills.ts";
import type { Outcome, UsageEstimate } from "./ledger.ts";
import type { Scope } from "./quota-store.ts";

/** Leave to make one call. Its lock tells other processes that the call is still alive. */
export interface Permit {
  id: number;
  scope: Scope;
  demand: UsageEstimate;
  startedAt: number;
  lock: FileLock | undefined;
  /** How many tokens of reply the run can still pay for, where that is fewer than a request may give. */
  replyLimit?: number;
}

/** How a call ended. */
export interface CallResult {
  error?: unknown;
  /** Part of the reply came, so the request is billed though it failed. */
  begun?: boolean;
  usage?: Usage;
  images?: number;
  /** What the reply showed to differ from the estimate, such as the tier served. */
  billed?: Partial<Bill>;
  /** How long everyone is to pause, should the error be a 429. */
  pauseMs?: number;
}

/** Google charges nothing for a request that it fails. One that we left or lost may have run to its end. */
function mayBeBilled({ error, begun }: CallResult): boolean {
  if (error === undefined || begun) return true;
  if (error instanceof NetworkError) return error.maybeDelivered;
  return (
    error instanceof QuiverError &&
    (error.exit === Exit.interrupted || /^(CUT_OFF|UNREADABLE_REPLY)$/.test(error.code))
  );
}

/** What a call is charged for: by its reply, else by its estimate. */
export function billOf(
  { bill: expected }: UsageEstimate,
  ending: CallResult,
): { bill: Bill; estimated: boolean } {
  const { error, usage, images, billed } = ending;
  if (!usage) {
    if (!expected || !mayBeBilled(ending)) return { bill: NO_CHARGE, estimated: false };
    return {
      bill: {
        ...withReply(expected, TYPICAL_REPLY_TOKENS),
        ...(images !== undefined && { images }),
        ...billed,
      },
      estimated: true,
    };
  }
  const made = error === undefined ? expected : undefined;
  const { seconds, tokenHours } = made ?? {};
  const bill = {
    usage,
    images: images ?? made?.images,
    seconds,
    tokenHours,
    tier: expected?.tier,
    ...billed,
  };
  return { bill, estimated: false };
}

export function outcomeOf({ demand, startedAt }: Permit, ending: CallResult, now: number): Outcome {
  const { error, begun, usage, images } = ending;
  const { bill, estimated } = billOf(demand, ending);
  const refused = error instanceof GeminiError && error.status === "RESOURCE_EXHAUSTED";
  const undelivered = error instanceof NetworkError && !error.maybeDelivered;
  // Where a reply reports no usage, the estimate is the best we know.
  const assumed =
    error === undefined || begun ? { ...NO_USAGE, input: demand.tokens, total: demand.tokens } : NO_USAGE;
  const failure = error instanceof QuiverError ? error.code : "INTERNAL";
  return {
    status: error === undefined ? "OK" : failure,
    latencyMs: now - startedAt,
    counts: !refused && !undelivered,
    usage: usage ?? assumed,
    images: images ?? (error === undefined ? demand.images : 0),
    bill: estimated ? JSON.stringify(bill) : billColumn(bill),
  };
}
