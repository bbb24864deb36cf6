import type { GenerateContentResponse, SafetyRating } from "@google/genai";
import { Exit, QuiverError } from "../../base/error.ts";

const REPHRASE = "Reword the prompt or change the input files. The same request will be blocked again.";
const ORIGINAL =
  "The reply came too close to existing work. Ask for something more original, or for a summary.";

const BLOCK_HINTS = new Map([
  ["SAFETY", REPHRASE],
  ["BLOCKLIST", REPHRASE],
  ["PROHIBITED_CONTENT", REPHRASE],
  ["CONTENT_BLOCKED", REPHRASE],
  ["ESCALATION", REPHRASE],
  ["IMAGE_SAFETY", REPHRASE],
  ["IMAGE_PROHIBITED_CONTENT", REPHRASE],
  ["IMAGE_OTHER", "Reword the prompt. Real people, brands and well-known characters are common causes."],
  ["RECITATION", ORIGINAL],
  ["IMAGE_RECITATION", ORIGINAL],
  ["SPII", "Take the personal data out of the request."],
  ["LANGUAGE", "Ask in a language that the model supports."],
  [
    "MODEL_ARMOR",
    "The project's Model Armor template refused it. Reword the prompt, or ask its administrator.",
  ],
]);

const FAILURE_HINTS = new Map([
  ["MAX_TOKENS", "Raise --max-tokens, which thinking counts against, or ask for less."],
  ["CONTINUATION", "The reply reached the limit for one request. Ask for less at a time."],
  ["NO_IMAGE", "Ask for a picture in so many words, and check that --model makes images."],
  ["MISSING_THOUGHT_SIGNATURE", "The history is not as the model gave it. Start a new session."],
  [
    "PUP_LIMITED_DISABLED",
    "Google has limited this account under its prohibited use policy. See its notice in AI Studio.",
  ],
]);

export function isBlockReason(reason: string): boolean {
  return BLOCK_HINTS.has(reason);
}

/** Exit 7. `reason` is Google's name for the filter, such as `IMAGE_SAFETY`. */
export function blockedError(what: "prompt" | "reply", reason: string, detail?: string): QuiverError {
  return new QuiverError({
    exit: Exit.blocked,
    code: "BLOCKED",
    message: `the ${what} was blocked: ${reason}${detail ? ` (${detail})` : ""}`,
    hint: BLOCK_HINTS.get(reason) ?? REPHRASE,
    fields: { reason },
  });
}

function blockDetail(message: string | undefined, ratings: SafetyRating[] = []): string {
  const flagged = ratings.filter(
    ({ blocked, probability }) => blocked || /^(MEDIUM|HIGH)$/.test(probability ?? ""),
  );
  return [message, ...flagged.map(({ category }) => category)].filter(Boolean).join(", ");
}

/** Why a generateContent reply, or one chunk of a stream, is not a whole answer. Refusals come as a 200. */
export function finishError(
  reply: Pick<GenerateContentResponse, "candidates" | "promptFeedback">,
): QuiverError | undefined {
  const feedback = reply.promptFeedback;
  if (feedback?.blockReason) {
    return blockedError(
      "prompt",
      feedback.blockReason,
      blockDetail(feedback.blockReasonMessage, feedback.safetyRatings),
    );
  }
  const { finishReason, finishMessage, safetyRatings } = reply.candidates?.[0] ?? {};
  const reason: string = finishReason ?? "STOP";
  if (reason === "STOP" || reason === "FINISH_REASON_UNSPECIFIED") return undefined;
  if (isBlockReason(reason)) return blockedError("reply", reason, blockDetail(finishMessage, safetyRatings));
  return stoppedError(reason, finishMessage);
}

/** Exit 1, for a reply that ended early without being blocked. `reason` is a finish reason. */
export function stoppedError(reason: string, finishMessage?: string): QuiverError {
  return new QuiverError({
    exit: Exit.failed,
    code: reason,
    message: `the model stopped early: ${reason}${finishMessage ? ` (${finishMessage})` : ""}`,
    hint:
      FAILURE_HINTS.get(reason) ?? "Run it again. If it recurs, simplify the request or try another --model.",
  });
}
