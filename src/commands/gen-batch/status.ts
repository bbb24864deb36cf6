import { command } from "../../cli/command.ts";
import { Batches } from "../../gemini/batch/batches.ts";
import { jobInput } from "../shared/job-flags.ts";

export default command({
  summary: "Print a job's status and how many rows are done",
  effect: "read",
  input: jobInput,
  examples: ["status 7k2m9x4q"],
  async *run(input, context) {
    const batches = await Batches.open(context, input);
    yield batches.record(await batches.get(input.id));
  },
});
