import { Exit, QuiverError } from "../../base/error.ts";
import { chooseModel } from "../client/models.ts";
import { estimateTokens } from "../client/usage.ts";
import { endFallback, MOST_SEGMENTS } from "../shared/continuation.ts";
import { withExtraBody } from "../shared/extra-body.ts";
import { type Interaction, readInteraction } from "../shared/interactions/interaction.ts";
import { outputContent } from "../shared/interactions/steps.ts";
import type { ResearchJobs } from "./research-jobs.ts";
import { inputOf, type Question } from "./start.ts";

const TOTALS = [
  "total_input_tokens",
  "total_output_tokens",
  "total_thought_tokens",
  "total_cached_tokens",
  "total_tool_use_tokens",
  "total_tokens",
] as const;

/** The segments of one reply as one interaction. Their text joins without a break. */
function joined(first: Interaction, next: Interaction): Interaction {
  const content = [first, next].flatMap(({ steps }) => outputContent(steps));
  const totals = TOTALS.map((name) => [name, (first.usage?.[name] ?? 0) + (next.usage?.[name] ?? 0)]);
  return { ...next, steps: [{ type: "model_output", content }], usage: Object.fromEntries(totals) };
}

/** Has a text model answer from a finished job's report, which costs far less than researching again. */
export async function askAboutReport(
  { runtime, gemini }: ResearchJobs,
  asked: Question,
): Promise<Interaction> {
  let model = chooseModel(runtime.settings, "text", asked.model);
  const send = (fields: object) =>
    gemini.call({ model, tokens: estimateTokens(fields) }, async (transport) => {
      const body = withExtraBody({ model: transport.model, ...fields }, asked.extraBody);
      const reply = readInteraction(await transport.json({ path: "interactions", body }));
      model = transport.model;
      return reply;
    });
  let answer = await send({
    input: inputOf(asked),
    previous_interaction_id: (asked.from ?? { id: asked.previous }).id,
  });
  for (let segments = 1; segments < MOST_SEGMENTS; segments++) {
    const { id, status, continuation_token: token } = answer;
    if (status !== "requires_continuation" || !token) break;
    endFallback(gemini);
    try {
      answer = joined(answer, await send({ previous_interaction_id: id, continuation_token: token }));
    } catch (error) {
      if (!(error instanceof QuiverError)) throw error;
      // What has come is reported all the same, with the command that goes on from its token.
      if (error.exit !== Exit.interrupted)
        runtime.notice(`The answer could not go on: ${error.message}. ${error.hint}`);
      break;
    }
    if (answer.continuation_token === token) break;
  }
  return answer;
}
