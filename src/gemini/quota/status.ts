import * as z from "zod/mini";
import { DAY, MINUTE, SECOND } from "../../base/time.ts";
import type { Runtime } from "../../state/runtime.ts";
import { type Backend, KEY_HINT } from "../client/backend.ts";
import type { Denial } from "../client/limiter/admission.ts";
import { currentWidth, readHealth } from "../client/limiter/health.ts";
import { type Measure, totalSpent } from "../client/limiter/ledger.ts";
import { Limiter } from "../client/limiter/limiter.ts";
import {
  DEFAULT_CONCURRENCY,
  EVERY_ACCOUNT,
  EVERY_MODEL,
  type Limits,
  readLimits,
} from "../client/limiter/limits.ts";
import { quotaDayStart } from "../client/limiter/quota-day.ts";
import { dailyCaps } from "../client/limiter/spend-caps.ts";
import { chooseModel } from "../client/models.ts";
import { expectedBill } from "../client/pricing/bill.ts";
import { rounded } from "../client/pricing/cost.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";

const NO_KEY = { reason: "credentials", message: "no Gemini API key is set", hint: KEY_HINT };

/** A price by the piece, or for input alone, shows what kind of call a model is used for. */
function smallestCall({ imagePrice, secondPrice, inputPrice, outputPrice }: Limits["set"], model: string) {
  const byToken = (inputPrice ?? outputPrice) !== undefined;
  const images = !byToken && imagePrice !== undefined ? 1 : 0;
  const seconds = !byToken && secondPrice !== undefined ? 1 : 0;
  const output = model.includes("embedding") ? {} : undefined;
  return { tokens: 1, images: 1, bill: expectedBill({ tokens: 1, images, expect: { seconds, output } }) };
}

const nameRow = z.object({ name: z.string() });

function explained({ reason, until, fault: { message, hint } }: Denial, now: number) {
  if (until === undefined) return { reason, message, hint };
  return {
    reason,
    until: new Date(until).toISOString(),
    retryAfterSeconds: Math.ceil((until - now) / SECOND),
    message,
    hint,
  };
}

/** Whether a call could go now: for `model`, else for each with a limit or a recent call, else the defaults. */
export function* modelStatuses(runtime: Runtime, backend: Backend, model?: string): Generator<object> {
  const limiter = new Limiter(runtime);
  const { store } = limiter;
  const { account } = backend;
  const now = Date.now();
  const known = store.all(
    nameRow,
    `SELECT model AS name FROM limits WHERE model != ? AND account IN (?, ?) AND (expires IS NULL OR expires > ?)
     UNION SELECT model FROM calls WHERE account = ? AND time > ? ORDER BY name`,
    ...[EVERY_MODEL, account, EVERY_ACCOUNT, now, account, now - 2 * DAY],
  );
  const defaults = [chooseModel(runtime.settings, "text"), chooseModel(runtime.settings, "image")];
  const models = known.length > 0 ? known.map(({ name }) => name) : defaults;

  for (const name of model === undefined ? models : [model]) {
    const scope = { account, model: name };
    const { set, learned } = readLimits(store, scope, now);
    const { denial, inFlight } = limiter.inspect(scope, smallestCall(set, name), now);
    const [cap] = store
      .transaction(() => dailyCaps(store, limiter.prices(), scope, now))
      .sort((a, b) => a.limit - a.committed - (b.limit - b.committed));
    const hindrance = backend.key || backend.credentials ? denial && explained(denial, now) : NO_KEY;
    const minute = (measure: Measure) => totalSpent(store, scope, measure, now - MINUTE);
    const today = (measure: Measure) => totalSpent(store, scope, measure, quotaDayStart(now));
    const lastCall =
      "SELECT status AS name FROM calls WHERE account = ? AND model = ? AND permit IS NULL ORDER BY time DESC";
    yield {
      model: name,
      ready: hindrance === undefined,
      ...hindrance,
      account,
      inFlight,
      concurrency: currentWidth(readHealth(store, scope, now), set.concurrency ?? DEFAULT_CONCURRENCY),
      lastMinute: { requests: minute("requests"), tokens: minute("tokens"), images: minute("images") },
      today: { requests: today("requests"), tokens: today("tokensWithJobs") },
      dailySpend: cap && {
        limit: cap.limit,
        spent: rounded(cap.committed),
        unpricedCalls: cap.unpricedCalls || undefined,
      },
      lastStatus: store.get(nameRow, lastCall, account, name)?.name,
      set: unlessEmpty(set),
      learned: unlessEmpty(learned),
    };
  }
}
