import { command } from "../../cli/command.ts";
import { optionalArgument } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { listModels } from "../../gemini/text/model-list.ts";
import { callFlags } from "../shared/gemini-flags.ts";

export default command({
  summary: "List the models, with their limits",
  effect: "read",
  list: "counted",
  input: { match: optionalArgument("TEXT", "Only those with this in their id or name", text), ...callFlags },
  examples: ["models flash", "models --all --format table"],
  async *run({ match = "", ...input }, context) {
    for await (const listed of listModels(await Gemini.open(context, input))) {
      if (`${listed.model} ${listed.displayName ?? ""}`.toLowerCase().includes(match.toLowerCase()))
        yield listed;
    }
  },
});
