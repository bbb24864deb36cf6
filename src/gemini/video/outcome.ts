import { Exit, QuiverError } from "../../base/error.ts";
import { GeminiError } from "../client/errors.ts";
import { blockedError } from "../client/finish-reasons.ts";
import { endingError, hasEnded, type Interaction } from "../shared/interactions/interaction.ts";
import { answerOf, outputContent } from "../shared/interactions/steps.ts";

export interface VideoBlock {
  data?: string | undefined;
  uri?: string | undefined;
}

export const NO_VIDEO = "NO_VIDEO";

/** Video filters often answer with a general code, and only their message tells them from a faulty request. */
const FILTERED =
  /\b(input|prompt|request|output|video|content) (was |is )?(blocked|filtered)|\bsafety\b|prohibited (use|content)|usage guidelines|responsible ai|content polic/i;

export function videosOf({ steps }: Interaction): VideoBlock[] {
  return outputContent(steps).flatMap((block) =>
    block.type === "video" && (block.data || block.uri) ? [block] : [],
  );
}

/** The same error, as exit 7 where a filter caused it. */
export function asRefusal<T>(error: T, what: "prompt" | "reply"): T | QuiverError {
  const general = error instanceof GeminiError && (error.exit === Exit.usage || error.exit === Exit.failed);
  return general && FILTERED.test(error.message) ? blockedError(what, "SAFETY", error.message) : error;
}

/** Why a job that has ended did not make what was asked for. */
export function failureOf(job: Interaction): QuiverError | undefined {
  if (!hasEnded(job)) return undefined;
  const { id, status } = job;
  const ending = endingError(job);
  if (ending?.exit === Exit.blocked) return ending;
  if (ending && FILTERED.test(ending.message)) return blockedError("reply", "SAFETY", ending.message);
  if (ending) {
    // Whatever its cause, waiting does not revive a job.
    return new QuiverError({
      exit: Exit.failed,
      code: ending.code,
      message: status === "cancelled" ? `${id} was cancelled` : `${id} is ${status}: ${ending.message}`,
      hint: "This job has ended. Another is paid for anew, so ask the user before you start one.",
    });
  }
  if (videosOf(job).length > 0) return undefined;
  const { text } = answerOf(job.steps);
  if (text.trim() !== "") return blockedError("reply", "NO_VIDEO", text.trim().slice(0, 1000));
  return new QuiverError({
    exit: Exit.failed,
    code: NO_VIDEO,
    message: `${id} is ${status}, but Google gives neither a video nor a reason`,
    hint: "Ask the user before you add --again, which pays for another.",
  });
}
