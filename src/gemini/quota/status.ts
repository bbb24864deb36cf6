import * as z from "zod/mini";
import { DAY, MINUTE, SECOND } from "../../base/time.ts";
import type { Runtime } from "../../state/runtime.ts";
import { type Backend, KEY_HINT } from "../client/backend.ts";
import type { Denial } from "../client/limiter/admission.ts";
import { currentWidth, readHealth } from "../client/limiter/health.ts";
import { type Measure, totalSpent } from "../client/limiter/ledger.ts";
import { Limiter } from "../client/limiter/limiter.ts";
import { DEFAULT_CONCURRENCY, EVERY_ACCOUNT, readLimits } from "../client/limiter/limits.ts";
import { quotaDayStart } from "../client/limiter/quota-day.ts";
import { chooseModel } from "../client/models.ts";
import { unlessEmpty } from "../shared/unless-empty.ts";

const SMALLEST_CALL = { tokens: 1, images: 1 };
const NO_KEY = { reason: "credentials", message: "no Gemini API key is set", hint: KEY_HINT };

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
    `SELECT model AS name FROM limits WHERE account IN (?, ?) AND (expires IS NULL OR expires > ?)
     UNION SELECT model FROM calls WHERE account = ? AND time > ? ORDER BY name`,
    ...[account, EVERY_ACCOUNT, now, account, now - 2 * DAY],
  );
  const defaults = [chooseModel(runtime.settings, "text"), chooseModel(runtime.settings, "image")];
  const models = known.length > 0 ? known.map(({ name }) => name) : defaults;

  for (const name of model === undefined ? models : [model]) {
    const scope = { account, model: name };
    const { denial, inFlight } = limiter.inspect(scope, SMALLEST_CALL, now);
    const hindrance = backend.key || backend.credentials ? denial && explained(denial, now) : NO_KEY;
    const { set, learned } = readLimits(store, scope, now);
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
      lastStatus: store.get(nameRow, lastCall, account, name)?.name,
      set: unlessEmpty(set),
      learned: unlessEmpty(learned),
    };
  }
}
