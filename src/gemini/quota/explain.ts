import { type QuiverError, usageError } from "../../base/error.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import { redact } from "../../base/secrets.ts";
import { errorIn, GeminiError, geminiError, replyError } from "../client/errors.ts";
import { finishError } from "../client/finish-reasons.ts";

const STATUS_NAME =
  /\b(RESOURCE_EXHAUSTED|INVALID_ARGUMENT|PERMISSION_DENIED|UNAUTHENTICATED|NOT_FOUND|FAILED_PRECONDITION|DEADLINE_EXCEEDED|UNAVAILABLE|INTERNAL)\b/;
/** Google's API keys and access tokens, which some errors echo. */
const CREDENTIAL = /\b(AIza|ya29\.|AQ\.)[\w.-]{20,}/g;
const LONGEST_CAUSE = 1000;

/** JSON as logs show it: alone, behind a prefix, or as the last thing in a stream. */
function embeddedJson(text: string): unknown {
  const between = (part: string) => tryParseJson(part.slice(part.indexOf("{"), part.lastIndexOf("}") + 1));
  return (
    between(text) ??
    between(
      text
        .trim()
        .split(/\r?\n\r?\n/)
        .at(-1) ?? "",
    )
  );
}

function fromJson(json: unknown, httpStatus: number | undefined): QuiverError | undefined {
  if (!isRecord(json)) return undefined;
  const error = errorIn(json) ?? (typeof json.message === "string" ? json : undefined);
  // Google's SDK puts the whole body, as text, in the message of an error of its own.
  if (error)
    return fromJson(embeddedJson(String(error.message)), httpStatus) ?? geminiError(error, { httpStatus });
  const candidates = Array.isArray(json.candidates) ? json.candidates.filter(isRecord) : undefined;
  return finishError({
    candidates,
    promptFeedback: isRecord(json.promptFeedback) ? json.promptFeedback : undefined,
  });
}

/** A proxy's page, a bare message, or an exception as another language prints it. */
function fromProse(text: string, given: number | undefined): QuiverError | undefined {
  const httpStatus = given ?? Number(text.match(/\b(40[0-489]|41[23]|429|499|50[0-4])\b/)?.[1] ?? 0);
  if (/^\s*(<|$)/.test(text)) return httpStatus ? replyError(text, { httpStatus }) : undefined;
  const status =
    text.match(STATUS_NAME)?.[1] ?? (/quota/i.test(text) && !httpStatus ? "RESOURCE_EXHAUSTED" : undefined);
  const error = geminiError({ status, message: text.trim().replaceAll("\\n", "\n") }, { httpStatus });
  return error.code === "UNKNOWN" && !httpStatus ? undefined : error;
}

/** An error that one of our executables printed has been classified already. */
function ownError(json: unknown) {
  const { message, hint, ...rest } = errorIn(json) ?? {};
  return typeof hint === "string" ? { ...rest, cause: message, fix: hint } : undefined;
}

/** The cause and the fix for an error body, as a call that met it would report them. */
export function explainError(text: string, httpStatus?: number) {
  const json = /^\s*</.test(text) ? undefined : embeddedJson(text);
  const own = ownError(json);
  if (own) return own;
  const error =
    fromJson(json, httpStatus) ??
    (json === undefined || httpStatus ? fromProse(text, httpStatus) : undefined);
  if (!error)
    throw usageError(
      "no error was found in this text",
      "Give the whole body of the reply, and its HTTP status with --status.",
    );
  const { code, exit, retryable, retryAfterSeconds, fields } = error;
  const violation = error instanceof GeminiError ? error.violations[0] : undefined;
  return {
    code,
    cause: redact(error.message).replace(CREDENTIAL, "[redacted]").slice(0, LONGEST_CAUSE),
    fix: error.hint,
    exit,
    retryable,
    retryAfterSeconds,
    quota: violation && { unit: violation.unit, period: violation.period, limit: violation.limit },
    ...fields,
  };
}
