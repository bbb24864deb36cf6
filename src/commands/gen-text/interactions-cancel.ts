import { command } from "../../cli/command.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { cancelInteraction } from "../../gemini/shared/interactions/interaction.ts";
import { whereStored } from "../../gemini/shared/interactions/previous.ts";
import { callFlags } from "../shared/gemini-flags.ts";
import { interactionArgument } from "./values.ts";

export default command({
  summary: "Stop an interaction that is running in the background",
  effect: "write",
  input: { id: interactionArgument, ...callFlags },
  examples: ["interactions cancel v1_ChdTbXNI"],
  async *run({ id, ...input }, context) {
    const { status } = await cancelInteraction(
      await Gemini.open(context, whereStored(context, id, input)),
      id,
    );
    yield { id, status };
  },
});
