import { usageError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import { parseModelId } from "../client/models.ts";
import { usageOf } from "../client/usage.ts";
import { getInteraction, isCutShort } from "../shared/interactions/interaction.ts";
import { readPrevious, startingPoint } from "../shared/interactions/previous.ts";
import { answerOf } from "../shared/interactions/steps.ts";
import type { InteractionsHistory } from "./adapters/api-adapter.ts";
import { callsIn, modelSteps } from "./adapters/interactions-adapter.ts";
import type { TextSession } from "./session.ts";

/** A question about what one of these made is for a text model. */
const MAKES_MEDIA = /image|banana|omni|tts|lyria|transcribe/;

/** Puts a new conversation where a stored interaction ended: after its answer, at its calls, or at its token. */
export async function takeUpPrevious(
  runtime: Runtime,
  gemini: Gemini,
  state: TextSession,
  { model, resumes }: { model?: string | undefined; resumes: boolean },
): Promise<void> {
  const { history } = state;
  if (history.api !== "interactions" || history.parent === undefined) return;
  const id = history.parent;
  const previous = await readPrevious(runtime, gemini, id);
  const own = previous?.model && parseModelId(previous.model);
  if (own && model === undefined && !MAKES_MEDIA.test(own)) state.model = own;
  if (previous?.status === "requires_action") state.calls = callsIn(previous.steps);
  const token = previous && isCutShort(previous) && own ? previous.continuation_token : undefined;
  if (resumes && !token && state.calls.length === 0) {
    throw usageError(
      `PROMPT is missing, and ${id} is not known to have an unfinished turn`,
      "Give a question about it.",
    );
  }
  if (!previous) return;
  const point = await startingPoint(gemini, previous);
  history.parent = point.id;
  history.steps = point.steps;
  if (!resumes || !token || !own) return;

  const steps = modelSteps(
    point.steps.slice(
      point.steps.findLastIndex(({ type }) => /^(user_input|function_result)$/.test(type)) + 1,
    ),
  );
  history.steps = point.steps.slice(0, point.steps.length - steps.length);
  history.cut = { token, id, steps };
  const { output = 0, thought = 0 } = usageOf(previous) ?? {};
  // The segments of one reply join without a break.
  const text = steps.map((step) => answerOf([step]).text).join("");
  state.partial = { text, citations: [], model: own, tokens: output + thought };
}

/** Mends a history that ends with an interaction that was cut short. Returns whether it did. */
export async function stepBack(gemini: Gemini, history: InteractionsHistory): Promise<boolean> {
  const id = history.ids.at(-1) ?? "";
  const last = { ...(await getInteraction(gemini, id)), id };
  if (!isCutShort(last)) return false;
  const point = await startingPoint(gemini, last);
  const whole = point.id === undefined ? 0 : history.ids.indexOf(point.id) + 1;
  history.cutIds = [...(history.cutIds ?? []), ...history.ids.splice(whole)];
  if (whole === 0) history.parent = point.id;
  history.steps.unshift(...point.steps);
  return true;
}
