import { command } from "../../cli/command.ts";
import { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { jobInput } from "../shared/job-flags.ts";

export default command({
  summary: "Delete a job that has ended, at Google and from the local list",
  details: "Its report can no longer be fetched or followed up. Files that were saved stay.",
  effect: "write",
  input: jobInput,
  examples: ["delete v1_Chd4a2"],
  async *run(input, context) {
    const jobs = await ResearchJobs.open(context, input);
    await jobs.delete(input.id);
    yield { id: input.id, deleted: true };
  },
});
