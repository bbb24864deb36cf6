import { command } from "../../cli/command.ts";
import { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { jobInput } from "../shared/job-flags.ts";

export default command({
  summary: "Print a job's status, without its report",
  effect: "read",
  input: jobInput,
  examples: ["status v1_Chd4a2"],
  async *run(input, context) {
    const jobs = await ResearchJobs.open(context, input);
    yield jobs.record(await jobs.get(input.id));
  },
});
