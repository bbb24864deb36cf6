import { command } from "../../cli/command.ts";
import { Batches } from "../../gemini/batch/batches.ts";
import { jobInput, waitFlags } from "../shared/job-flags.ts";

export default command({
  summary: "Wait for a job to end, and print its status",
  details:
    "It exits 1 if the job failed, expired or was cancelled, and 6 if time runs out. " +
    "Neither that nor Ctrl-C stops the job. Rows that failed are told by `results`.",
  effect: "read",
  input: { ...waitFlags({ timeout: "1h", poll: "30s" }), ...jobInput },
  examples: ["wait 7k2m9x4q", "wait 7k2m9x4q --timeout 24h"],
  async *run(input, context) {
    const batches = await Batches.open(context, input);
    const job = await batches.wait(input.id, input);
    yield batches.record(job);
    const failure = batches.failure(job);
    if (failure) throw failure;
  },
});
