import { Exit, QuiverError } from "../../base/error.ts";
import { MINUTE, SECOND } from "../../base/time.ts";
import { NetworkError } from "../../google/http.ts";
import { isTransient, outcomeIsUnknown, type RetryPolicy, unknownOutcome } from "../../google/retry.ts";
import type { Runtime } from "../../state/runtime.ts";
import { authHeaders, type Backend, type BackendFlags, resolveBackend } from "./backend.ts";
import { GeminiError } from "./errors.ts";
import type { JobUsage } from "./limiter/job-ledger.ts";
import { Limiter } from "./limiter/limiter.ts";
import type { CallResult, Permit } from "./limiter/outcome.ts";
import { MeteredTransport } from "./metered-transport.ts";
import { type Expected, expectedBill, NO_CHARGE, type Tier } from "./pricing/bill.ts";
import type { Cost } from "./pricing/cost.ts";
import { DEFAULT_MAX_WAIT_MS, FLEX_WAIT_MS, RetryBudget, retryPolicy } from "./retry-budget.ts";
import { Spending } from "./spending.ts";
import { Transport } from "./transport.ts";

export interface GeminiOptions extends BackendFlags {
  /** Milliseconds that one call may spend waiting. */
  maxWait?: number;
  noWait?: boolean;
  fallbackModel?: string[];
  /** The most that this run may spend. */
  maxCost?: number;
  tier?: Tier;
}

/** Marks work that must not happen twice, such as starting a paid job. */
export interface AtMostOnce {
  /** For the error where the outcome is unknown: "the research job". */
  what: string;
  /** How to find out whether it happened. */
  hint: string;
}

export interface ModelCall {
  model: string;
  /** From `estimateTokens`. */
  tokens?: number;
  /** How many images it asks for. */
  images?: number;
  /** For the estimate, where the call is not text in and a reply out. */
  expect?: Expected;
  /** It starts a background job, whose estimate is in the ledger already. */
  startsJob?: boolean;
  once?: AtMostOnce;
}

/** A model may think for 20 minutes before its first byte, and a reply that is given up on is still billed. */
const MODEL_TIMEOUT_MS = 25 * MINUTE;

/** Failures that belong to one model, so that another may do better. */
const MODEL_FAILURES =
  /^(RATE_LIMITED|CIRCUIT_OPEN|DAILY_QUOTA|ZERO_QUOTA|REQUEST_EXCEEDS_QUOTA|RESOURCE_EXHAUSTED|NOT_FOUND|INTERNAL|UNKNOWN|UNAVAILABLE|DEADLINE_EXCEEDED)$/;

/** Whether a request that failed like this may have been carried out all the same. */
export function mayHaveHappened(error: QuiverError): boolean {
  if (error instanceof GeminiError) return error.isServerError || /^(UNKNOWN|CANCELLED)$/.test(error.status);
  return outcomeIsUnknown(error) || /^(CUT_OFF|UNREADABLE_REPLY)$/.test(error.code);
}

/** Returns an error that allows another attempt, and throws any other. */
function retryableOrThrow(error: unknown, once: AtMostOnce | undefined): QuiverError {
  if (!(error instanceof QuiverError)) throw error;
  if (once && mayHaveHappened(error)) throw unknownOutcome(once.what, error, once.hint);
  if (!isTransient(error)) throw error;
  return error;
}

/** The one path that every call to Gemini takes: limiter, breaker, retries, fallback and ledger. */
export class Gemini {
  readonly backend: Backend;
  private readonly runtime: Runtime;
  readonly options: GeminiOptions;
  readonly spending: Spending;
  private readonly policy: RetryPolicy;
  private readonly lastInLine = new Map<string, Promise<Permit>>();
  private openedLimiter: Limiter | undefined;

  static async open(runtime: Runtime, options: GeminiOptions = {}): Promise<Gemini> {
    return new Gemini(runtime, await resolveBackend(runtime, options), options);
  }

  private constructor(runtime: Runtime, backend: Backend, options: GeminiOptions) {
    this.runtime = runtime;
    this.backend = backend;
    this.options = options;
    this.policy = retryPolicy(runtime.settings);
    this.spending = new Spending(
      runtime,
      backend.account,
      options.tier,
      () => this.limiter,
      () => this.budget(),
    );
  }

  /** One paid call. `attempt` runs anew for each retry and fallback, so it must read `transport.model`. */
  async call<T>(call: ModelCall, attempt: (transport: MeteredTransport) => Promise<T>): Promise<T> {
    const results = this.stream(call, async function* (transport) {
      yield await attempt(transport);
    });
    for await (const result of results) return result;
    throw new Error("a call ended with neither a result nor an error");
  }

  /** A call that holds its permit until it ends. Once it has yielded anything it is never repeated. */
  async *stream<T>(
    call: ModelCall,
    attempt: (transport: MeteredTransport) => AsyncIterable<T>,
  ): AsyncGenerator<T> {
    const models = [...new Set([call.model, ...(this.options.fallbackModel ?? [])])];
    const budget = this.budget(this.options.tier);
    for (const [index, model] of models.entries()) {
      const next = models[index + 1];
      let begun = false;
      try {
        for await (const item of this.attempts({ ...call, model }, attempt, budget, next !== undefined)) {
          if (!begun && index > 0) this.runtime.notice(`${model} answered in place of ${call.model}.`);
          begun = true;
          yield item;
        }
        return;
      } catch (error) {
        const modelFailed =
          error instanceof QuiverError && MODEL_FAILURES.test(error.code) && !(error instanceof NetworkError);
        if (begun || !modelFailed) throw error;
        if (next === undefined) throw this.withFallbackAdvice(error);
        this.runtime.notice(`${model} failed with ${error.code}, so ${next} is tried.`);
      }
    }
  }

  /** A call that uses no model's quota, such as a listing, an upload or a poll. It is retried, not limited. */
  async free<T>(attempt: (transport: Transport) => Promise<T>, once?: AtMostOnce): Promise<T> {
    const budget = this.budget();
    for (let failures = 1; ; failures++) {
      try {
        return await attempt(this.transport());
      } catch (thrown) {
        const error = retryableOrThrow(thrown, once);
        await budget.beforeRetry(error, failures, budget.delayAfter(error, failures));
      }
    }
  }

  /** A bare transport, with no limiter and no retries: for a free stream that its reader knows how to resume. */
  transport(): Transport {
    return new Transport(this.runtime, this.backend);
  }

  /** How many calls to `model` may run at once. */
  concurrency(model: string): number {
    return this.runtime.dryRun ? 1 : this.limiter.concurrency({ account: this.backend.account, model });
  }

  /** The daily token cap, for paid work that draws on no other limit. */
  assertUnderCap(model: string, tokens: number): void {
    if (this.runtime.dryRun) return;
    const scope = { account: this.backend.account, model };
    const { denial } = this.limiter.inspect(scope, { tokens, images: 0 }, Date.now());
    if (denial?.reason === "dailyTokens") throw new QuiverError(denial.fault);
  }

  /** Enters what an ended background job used, and returns its cost. */
  recordJob(job: JobUsage): Cost {
    return this.spending.recordJob(job);
  }

  /** Only a command that has the flag, and was not given it, is advised to add it. */
  private withFallbackAdvice(error: QuiverError): QuiverError {
    if (this.options.fallbackModel?.length !== 0 || error.exit !== Exit.later) return error;
    return error.with({ hint: `With --fallback-model another model is tried. ${error.hint}` });
  }

  private async *attempts<T>(
    call: ModelCall,
    attempt: (transport: MeteredTransport) => AsyncIterable<T>,
    budget: RetryBudget,
    hasFallback: boolean,
  ): AsyncGenerator<T> {
    const { tier } = this.options;
    const timeoutMs = this.runtime.timeoutMs ?? MODEL_TIMEOUT_MS + (tier === "flex" ? FLEX_WAIT_MS : 0);
    const runtime = { ...this.runtime, timeoutMs };
    for (let failures = 1; ; failures++) {
      const permit = runtime.dryRun ? undefined : await this.permit(call, budget, hasFallback);
      const transport = new MeteredTransport(runtime, this.backend, call.model, call.tokens ?? 0, tier);
      if (permit) this.spending.open(transport, permit);
      const ending: CallResult = {};
      let begun = false;
      try {
        for await (const item of attempt(transport)) {
          begun = true;
          yield item;
        }
        return;
      } catch (thrown) {
        ending.error = thrown;
        if (ending.error instanceof QuiverError) ending.pauseMs = budget.delayAfter(ending.error, failures);
      } finally {
        this.spending.settle(transport, { ...ending, begun });
      }
      if (begun) throw ending.error;
      const error = retryableOrThrow(ending.error, call.once);
      if (hasFallback && error.code === "RESOURCE_EXHAUSTED") throw error;
      const breakerMs = permit ? this.limiter.breakerMs(permit.scope) : 0;
      if (breakerMs > 0) throw error.with({ retryAfterSeconds: Math.ceil(breakerMs / SECOND) });
      await budget.beforeRetry(error, failures, ending.pauseMs ?? 0);
    }
  }

  /** This process's calls queue in order, and only the first in line spends its `--max-wait`. */
  private permit(call: ModelCall, budget: RetryBudget, hasFallback: boolean): Promise<Permit> {
    const admit = () => this.admit(call, budget, hasFallback);
    const turn = this.lastInLine.get(call.model)?.then(admit, admit) ?? admit();
    this.lastInLine.set(call.model, turn);
    return turn;
  }

  private async admit(call: ModelCall, budget: RetryBudget, hasFallback: boolean): Promise<Permit> {
    const { model, tokens = 0, images = 0 } = call;
    const bill = { ...(call.startsJob ? NO_CHARGE : expectedBill(call)), tier: this.options.tier };
    // Missing credentials are told before any wait, and use up no place in the window.
    await this.free(() => authHeaders(this.backend));
    for (;;) {
      this.runtime.signal.throwIfAborted();
      const admission = this.limiter.admit(
        { account: this.backend.account, model },
        { tokens, images, bill },
      );
      if (!("fault" in admission)) {
        this.runtime.progress(`waiting for ${model}`);
        return admission;
      }
      if (hasFallback && admission.clears === "in time") throw new QuiverError(admission.fault);
      await budget.beforeAdmission(admission);
    }
  }

  private budget(tier?: Tier): RetryBudget {
    const { noWait, maxWait = tier === "flex" ? FLEX_WAIT_MS : DEFAULT_MAX_WAIT_MS } = this.options;
    const policy = tier === "flex" ? retryPolicy(this.runtime.settings, tier) : this.policy;
    return new RetryBudget(this.runtime, noWait ? 0 : maxWait, policy);
  }

  private get limiter(): Limiter {
    this.openedLimiter ??= new Limiter(this.runtime, this.options.maxCost);
    return this.openedLimiter;
  }
}
