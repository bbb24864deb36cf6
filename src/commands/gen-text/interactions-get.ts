import { command } from "../../cli/command.ts";
import { toggle } from "../../cli/parameter.ts";
import { Gemini } from "../../gemini/gemini.ts";
import { sourcesOf } from "../../gemini/interactions/citations.ts";
import { getInteraction } from "../../gemini/interactions/interaction.ts";
import { answerOf } from "../../gemini/interactions/steps.ts";
import { unlessEmpty } from "../../gemini/unless-empty.ts";
import { usageOf } from "../../gemini/usage.ts";
import { callFlags } from "../gemini-flags.ts";
import { interactionArgument } from "./values.ts";

export default command({
  summary: "Show an interaction that Google has stored",
  effect: "read",
  input: {
    id: interactionArgument,
    raw: toggle("Print it as Google sends it, with every step"),
    ...callFlags,
  },
  examples: ["interactions get v1_ChdTbXNI"],
  async *run(input, context) {
    const interaction = await getInteraction(await Gemini.open(context, input), input.id);
    const { id, status, model, agent, created, errors, steps = [] } = interaction;
    const { text, citations } = answerOf(steps);
    const calls = steps.flatMap((step) =>
      step.type === "function_call" ? { id: step.id, name: step.name, arguments: step.arguments } : [],
    );
    const answer = { text, citations: sourcesOf(text, citations), calls: unlessEmpty(calls) };
    yield input.raw
      ? interaction
      : {
          id,
          status,
          model: model ?? agent,
          createTime: created,
          ...answer,
          usage: usageOf(interaction),
          errors,
        };
  },
});
