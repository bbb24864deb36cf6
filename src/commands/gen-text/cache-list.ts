import { command } from "../../cli/command.ts";
import { Gemini } from "../../gemini/client/gemini.ts";
import { listCaches } from "../../gemini/text/caches.ts";
import { callFlags } from "../shared/gemini-flags.ts";

export default command({
  summary: "List the caches",
  effect: "read",
  list: "counted",
  input: callFlags,
  examples: ["cache list"],
  async *run(input, context) {
    yield* listCaches(await Gemini.open(context, input));
  },
});
