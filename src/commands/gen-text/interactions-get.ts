import { command } from "../../cli/command.ts";
import { toggle } from "../../cli/parameter.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { usageOf } from "../../gemini/client/usage.ts";
import { sourcesOf } from "../../gemini/shared/interactions/citations.ts";
import { getInteraction } from "../../gemini/shared/interactions/interaction.ts";
import { whereStored } from "../../gemini/shared/interactions/previous.ts";
import { answerOf, outputContent } from "../../gemini/shared/interactions/steps.ts";
import { jobCommand } from "../../gemini/shared/jobs/job-id.ts";
import { unlessEmpty } from "../../gemini/shared/unless-empty.ts";
import { callFlags } from "../shared/gemini-flags.ts";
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
    const interaction = await getInteraction(
      await Gemini.open(context, whereStored(context, input.id, input)),
      input.id,
    );
    const { id, status, model, agent, created, errors, steps = [] } = interaction;
    const { text, citations } = answerOf(steps);
    const calls = steps.flatMap((step) =>
      step.type === "function_call" ? { id: step.id, name: step.name, arguments: step.arguments } : [],
    );
    const answer = { text, citations: sourcesOf(text, citations), calls: unlessEmpty(calls) };
    if (!input.raw && outputContent(steps).some(({ type }) => type !== "text")) {
      const wait = jobCommand(["gen-text", "interactions", "wait"], [input.id], [], input);
      context.notice(`It also holds media. Save them with: ${wait}`);
    }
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
