import { command } from "../../cli/command.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { deleteInteraction } from "../../gemini/shared/interactions/interaction.ts";
import { whereStored } from "../../gemini/shared/interactions/previous.ts";
import { callFlags } from "../shared/gemini-flags.ts";
import { interactionArgument } from "./values.ts";

export default command({
  summary: "Delete an interaction that Google has stored",
  effect: "write",
  input: { id: interactionArgument, ...callFlags },
  examples: ["interactions delete v1_ChdTbXNI"],
  async *run({ id, ...input }, context) {
    await deleteInteraction(await Gemini.open(context, whereStored(context, id, input)), id);
    yield { id, deleted: true };
  },
});
