import { command } from "../../cli/command.ts";
import { Batches, batchRecord } from "../../gemini/batch/batches.ts";
import { callFlags } from "../shared/gemini-flags.ts";

export default command({
  summary: "List the jobs of this key or project, wherever they were submitted",
  effect: "read",
  list: "counted",
  input: callFlags,
  examples: ["list", "list --all --format table"],
  async *run(input, context) {
    const batches = await Batches.open(context, input);
    for await (const job of batches.list()) yield batchRecord(job);
  },
});
