import { Exit, type Fault, QuiverError } from "../../base/error.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import { redact } from "../../base/secrets.ts";
import { parseDuration, SECOND } from "../../base/time.ts";
import { ApiError, apiError, findDetail, readStatus, type Status } from "../../google/api-error.ts";
import { KEY_HINT } from "./backend.ts";
import { blockedError, isBlockReason } from "./finish-reasons.ts";
import { quotaDayEnd } from "./limiter/quota-day.ts";
import { readViolations, type Violation } from "./limiter/violations.ts";

/** The Interactions API names its errors with strings of its own. */
const INTERACTIONS_CODES = new Map<string, Status>([
  ["invalid_request", "INVALID_ARGUMENT"],
  ["parameter_unknown", "INVALID_ARGUMENT"],
  ["authentication", "UNAUTHENTICATED"],
  ["payment_required", "PERMISSION_DENIED"],
  ["model_not_found", "NOT_FOUND"],
  ["rate_limit_exceeded", "RESOURCE_EXHAUSTED"],
  ["too_many_requests", "RESOURCE_EXHAUSTED"],
  ["quota_exceeded", "RESOURCE_EXHAUSTED"],
  ["api_error", "INTERNAL"],
  ["server_error", "INTERNAL"],
  ["internal_server_error", "INTERNAL"],
  ["service_unavailable", "UNAVAILABLE"],
  ["gateway_timeout", "DEADLINE_EXCEEDED"],
]);

const TRANSIENT_HTTP = [408, 500, 502, 503, 504];
const BILLING_HINT = "Turn on billing for the project, or add credit: https://aistudio.google.com/projects";

export interface ErrorContext {
  /** Left out for an error inside a stream, a batch row or a close frame. */
  httpStatus?: number;
  headers?: Headers;
  /** The estimated size of the request, to tell one that no amount of waiting lets through. */
  tokens?: number;
}

/** A refusal from Gemini on either backend and either API. `code` may be finer than `status`. */
export class GeminiError extends QuiverError {
  readonly status: Status;
  /** The quotas that a 429 names. */
  readonly violations: Violation[];

  constructor(fault: Fault, status: Status, violations: Violation[] = []) {
    super(fault);
    this.status = status;
    this.violations = violations;
  }

  /** The fault is Google's, as opposed to the request's or the quota's. */
  get isServerError(): boolean {
    return this.exit === Exit.later && this.status !== "RESOURCE_EXHAUSTED";
  }
}

export function dailyQuotaFault(message: string, resetsAt: number): Fault {
  const time = new Date(resetsAt).toISOString();
  return {
    exit: Exit.later,
    code: "DAILY_QUOTA",
    message,
    hint: `The quota resets at midnight Pacific time, ${time}. Until then use another --model. If it has been raised, run: gen-quota reset --learned`,
    retryAfterSeconds: Math.ceil((resetsAt - Date.now()) / SECOND),
    fields: { resetsAt: time },
  };
}

export function oversizedFault(tokens: number, limit: number): Fault {
  return {
    exit: Exit.usage,
    code: "REQUEST_EXCEEDS_QUOTA",
    message: `the request has about ${tokens} tokens, more than the whole quota of ${limit}`,
    hint: "Waiting will not help. Send less at a time, or use a model with a higher limit: gen-quota status",
  };
}

function delayInMessage(message: string): number | undefined {
  const delay = message.match(
    /(?:retry|try again|reset) (?:in|after) ((?:\d+(?:\.\d+)? ?(?:ms|[smh]))+)/i,
  )?.[1];
  return delay === undefined ? undefined : parseDuration(delay.replaceAll(" ", "")) / SECOND;
}

function quotaFault(error: ApiError, violations: Violation[], code: unknown, tokens = 0): Partial<Fault> {
  if (violations.some(({ limit }) => limit === 0)) {
    const hint = `This project has no quota at all for the model, so waiting will not help. Image models have no free tier. ${BILLING_HINT}`;
    return { exit: Exit.access, code: "ZERO_QUOTA", hint };
  }
  if (/credits are depleted|spend(ing)? cap/i.test(error.message)) {
    return {
      exit: Exit.access,
      code: "BILLING_REQUIRED",
      hint: `${BILLING_HINT} (or raise its spending cap).`,
    };
  }
  const tooSmall = violations.find(({ unit, limit = tokens }) => unit === "tokens" && limit < tokens);
  if (tooSmall?.limit) return oversizedFault(tokens, tooSmall.limit);
  const periods = violations.map(({ period }) => period);
  if (periods.includes("day") || (code === "quota_exceeded" && !periods.includes("minute"))) {
    return dailyQuotaFault(error.message, quotaDayEnd(Date.now()));
  }
  return {
    hint: "Try again later, or allow a longer --max-wait. See: gen-quota status",
  };
}

/** Causes that Gemini reports under a status that says something else, or that have a fix of their own. */
function otherFault(error: ApiError, code: unknown, httpStatus = 0): Partial<Fault> {
  const { status, message } = error;
  const reason = String(findDetail(error, "ErrorInfo")?.reason);
  const access = (code: string, hint: string) => ({ exit: Exit.access, code, hint });
  if (typeof code === "string" && isBlockReason(code.toUpperCase())) {
    const blocked = blockedError("reply", code.toUpperCase(), message);
    return { ...blocked, message: blocked.message };
  }
  if (reason.startsWith("API_KEY_") || /API key (not valid|expired|was reported)/i.test(message)) {
    return access("API_KEY_INVALID", KEY_HINT);
  }
  if (/location is not supported|not available in your (country|region)/i.test(message)) {
    return access(
      "REGION_UNSUPPORTED",
      "The Gemini API is not offered here on this plan. Turn on billing, or use --backend vertex.",
    );
  }
  if (
    httpStatus === 402 ||
    code === "payment_required" ||
    (status === "FAILED_PRECONDITION" && /billing/i.test(message))
  ) {
    return access("BILLING_REQUIRED", BILLING_HINT);
  }
  if (status === "UNAUTHENTICATED")
    return { hint: "Renew the key or sign in again. To see which is used: gen-quota doctor" };
  if (reason === "IAM_PERMISSION_DENIED") {
    return {
      hint: "Check --project, and grant roles/aiplatform.user to the identity shown by: gen-quota doctor",
    };
  }
  if (status === "NOT_FOUND" && (code === "model_not_found" || /\bmodels?\b/i.test(message))) {
    return {
      hint: "Model ids are retired often. Choose a --model from: gen-text models (on Vertex AI, check --location too)",
    };
  }
  if (status === "NOT_FOUND")
    return { hint: "Check the id, and that this key or project made it. It may have expired." };
  if (TRANSIENT_HTTP.includes(httpStatus) || error.exit === Exit.later) {
    return {
      exit: Exit.later,
      hint: "The fault is on Google's side. Try again in a minute.",
    };
  }
  return {};
}

function classify(error: ApiError, code: unknown, { httpStatus, tokens }: ErrorContext): GeminiError {
  const exhausted = error.status === "RESOURCE_EXHAUSTED";
  const violations = exhausted ? readViolations(error) : [];
  const changes = exhausted
    ? quotaFault(error, violations, code, tokens)
    : otherFault(error, code, httpStatus);
  const exit = changes.exit ?? error.exit;
  const retryable = exit === Exit.later && changes.code !== "DAILY_QUOTA";
  const retryAfterSeconds = retryable
    ? (error.retryAfterSeconds ?? delayInMessage(error.message))
    : undefined;
  const fault = { ...error, message: error.message, retryAfterSeconds, ...changes, exit, retryable };
  return new GeminiError(fault, error.status, violations);
}

/** Classifies an `error` object of either API: from a reply, a stream event, a batch row or a failed job. */
export function geminiError(error: Record<string, unknown>, context: ErrorContext = {}): GeminiError {
  const { code } = error;
  const named = typeof code === "string" ? (INTERACTIONS_CODES.get(code) ?? code.toUpperCase()) : undefined;
  const numeric = /^\d+$/.test(String(code)) ? Number(code) : context.httpStatus;
  const rpc = readStatus({ ...error, code: numeric, status: error.status ?? named });
  const httpStatus = context.httpStatus ?? numeric;
  return classify(new ApiError(rpc, context.headers), code, { ...context, httpStatus });
}

/** The `error` object of a reply or an event, which some endpoints wrap in an array. */
export function errorIn(json: unknown): Record<string, unknown> | undefined {
  const [first] = Array.isArray(json) ? json : [json];
  return isRecord(first) && isRecord(first.error) ? first.error : undefined;
}

/** Classifies the body of a failed reply: either API's JSON or event, a proxy's HTML, or nothing. */
export function replyError(body: string, context: ErrorContext & { httpStatus: number }): GeminiError {
  // A streamed call may be refused with a status and an event.
  const eventData = body.match(/^data:.*/gm)?.map((line) => line.slice("data:".length)) ?? [];
  const texts = [body, ...eventData, eventData.join("\n")];
  const error = texts.map((text) => errorIn(tryParseJson(text))).find(Boolean);
  if (error) return geminiError(error, context);
  return classify(apiError(context.httpStatus, body, context.headers), undefined, context);
}

/** One item's failure, as a record on stdout holds it. Google may echo a key in its message. */
export function errorRecord({ code, message }: QuiverError): { code: string; message: string } {
  return { code, message: redact(message) };
}
