import type { Interactions } from "@google/genai";
import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { geminiError } from "../../client/errors.ts";
import { stoppedError } from "../../client/finish-reasons.ts";
import type { Gemini } from "../../client/gemini.ts";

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
