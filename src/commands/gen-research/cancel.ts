import { command } from "../../cli/command.ts";
import { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { jobInput } from "../shared/job-flags.ts";

export default command({
  summary: "Stop a job",
  details: "What it has used so far is billed. A job that has ended is left as it is.",
  effect: "write",
  input: jobInput,
  examples: ["cancel v1_Chd4a2"],
  async *run(input, context) {
    const jobs = await ResearchJobs.open(context, input);
    yield jobs.record(await jobs.cancel(input.id));
  },
});
