import type { Interactions } from "@google/genai";
import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { isRecord } from "../../../base/json/json.ts";
import { geminiError } from "../../client/errors.ts";
import { stoppedError } from "../../client/finish-reasons.ts";
import type { Gemini } from "../../client/gemini.ts";
import { unreadableReply } from "../../client/transport.ts";

export type Interaction = Interactions.Interaction;

/** An id that is safe in a URL, without the `interactions/` of its resource name. */
export function parseInteractionId(text: string): string {
  const id = text.trim().replace(/^(.*\/)?interactions\//, "");
  if (/^[\w=-][\w.=-]*$/.test(id)) return id;
  throw usageError(
    `${JSON.stringify(text)} is not an interaction id`,
    "Copy the id from the record that gave it.",
  );
}

const ENDED =
  /^(completed|failed|cancelled|incomplete|budget_exceeded|requires_action|requires_continuation|idle)$/;

/** A status that we do not know is waited on, since the job may yet be running. */
export function hasEnded({ status }: Pick<Interaction, "status">): boolean {
  return ENDED.test(status);
}

/** Whether it stopped at a token limit: the user's, or that of one request. */
export function isCutShort({ status }: Pick<Interaction, "status">): boolean {
  return status === "incomplete" || status === "requires_continuation";
}

/** The interaction in the reply to a create. */
export function readInteraction(reply: unknown): Interaction {
  if (!isRecord(reply) || typeof reply.id !== "string") throw unreadableReply("an interaction has no id");
  return { ...reply, id: reply.id, status: typeof reply.status === "string" ? reply.status : "in_progress" };
}

export function getInteraction(gemini: Gemini, id: string): Promise<Interaction> {
  return gemini.free((transport) => transport.json<Interaction>({ path: `interactions/${id}` }));
}

export function cancelInteraction(gemini: Gemini, id: string): Promise<Interaction> {
  return gemini.free((transport) =>
    transport.json<Interaction>({ method: "POST", path: `interactions/${id}/cancel` }),
  );
}

export async function deleteInteraction(gemini: Gemini, id: string): Promise<void> {
  await gemini.free((transport) => transport.json({ method: "DELETE", path: `interactions/${id}` }));
}

/** Why an interaction that has ended is not a whole answer. */
export function endingError({
  status,
  errors,
  steps,
}: Pick<Interaction, "status" | "errors" | "steps">): QuiverError | undefined {
  const stepErrors = (steps ?? []).map((step) => (step.type === "model_output" ? step.error : undefined));
  const cause = errors?.[0] ?? stepErrors.find((error) => error?.code || error?.message);
  if (!cause && /^(completed|requires_action|idle)$/.test(status)) return undefined;
  if (cause) return geminiError({ ...cause });
  if (status === "incomplete") return stoppedError("MAX_TOKENS");
  if (status === "requires_continuation") return stoppedError("CONTINUATION");
  return new QuiverError({
    exit: Exit.failed,
    code: status.toUpperCase(),
    message: `the interaction ended with the status ${status}, and Google gave no reason`,
    hint: "Run it again. If it recurs, simplify the request or try another --model.",
  });
}
