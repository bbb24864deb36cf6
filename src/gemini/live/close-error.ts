import type { QuiverError } from "../../base/error.ts";
import { ApiError, type Status } from "../../google/api-error.ts";
import { NetworkError } from "../../google/http.ts";
import type { Backend } from "../client/backend.ts";
import { geminiError } from "../client/errors.ts";
import { blockedError } from "../client/finish-reasons.ts";
import { liveUrl } from "./url.ts";

/** One close code covers many causes, so the reason is read first. */
const STATUS_BY_REASON: [RegExp, Status][] = [
  [/operation was aborted|go ?away|deadline expired/i, "ABORTED"],
  [
    /quota|resource.{0,12}exhausted|rate limit|credits are depleted|spend(ing)? cap|concurrent sess/i,
    "RESOURCE_EXHAUSTED",
  ],
  [/invalid authentication|unauthenticated/i, "UNAUTHENTICATED"],
  [/not found|not supported for bidi/i, "NOT_FOUND"],
  [/permission|denied|unregistered caller|has not been used in project|are blocked/i, "PERMISSION_DENIED"],
  [/billing/i, "FAILED_PRECONDITION"],
];

const STATUS_BY_CODE: Record<number, Status> = {
  1003: "INVALID_ARGUMENT",
  1007: "INVALID_ARGUMENT",
  1008: "INVALID_ARGUMENT",
  1009: "INVALID_ARGUMENT",
  1011: "INTERNAL",
  1013: "UNAVAILABLE",
};

const HINTS: Record<string, string> = {
  INVALID_ARGUMENT:
    "Fix what the message names; --dry-run shows the setup. Not every Live model takes every setting or --voice.",
  NOT_FOUND:
    "Choose a --model that supports bidiGenerateContent from: gen-text models (Vertex AI has other ids, and needs the model's --location)",
};

/** What a close frame means. A connection that merely ended is a NetworkError, and worth resuming. */
export function closeError(backend: Backend, closeCode: number, reason: string): QuiverError {
  const fields = { closeCode };
  const status = STATUS_BY_REASON.find(([pattern]) => pattern.test(reason))?.[1] ?? STATUS_BY_CODE[closeCode];
  if (/\b(unsafe|prohibited)\b/i.test(reason)) return blockedError("prompt", "SAFETY", reason);
  if (status === undefined || status === "ABORTED") {
    const cause = new Error([`close code ${closeCode}`, reason].filter(Boolean).join(": "));
    return new NetworkError(liveUrl(backend), cause).with({ fields });
  }
  const message = `the Live API closed the connection with code ${closeCode}: ${reason || "no reason given"}`;
  // In this class, it has the token renewed.
  if (status === "UNAUTHENTICATED" && backend.credentials)
    return new ApiError({ status, message, details: [] });
  const error = geminiError({ status, message });
  const hint = closeCode === 1009 ? "Send fewer or smaller images at a time." : HINTS[error.code];
  return error.with({ hint: hint ?? error.hint, fields: { ...error.fields, ...fields } });
}
