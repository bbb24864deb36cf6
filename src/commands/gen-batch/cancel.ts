import { command } from "../../cli/command.ts";
import { Batches, batchRecord } from "../../gemini/batch/batches.ts";
import { jobInput } from "../shared/job-flags.ts";

export default command({
  summary: "Stop a job",
  details: "Stopping takes a while, and rows that were answered by then are billed.",
  effect: "write",
  input: jobInput,
  examples: ["cancel 7k2m9x4q"],
  async *run(input, context) {
    const batches = await Batches.open(context, input);
    yield batchRecord(await batches.cancel(input.id));
  },
});
