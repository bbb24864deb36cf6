import { command } from "../../cli/command.ts";
import { VideoJobs } from "../../gemini/video/video-jobs.ts";
import { jobInput } from "../shared/job-flags.ts";

export default command({
  summary: "Delete a job that has ended, at Google and from the local list",
  details: "Its video can no longer be fetched, edited or extended by id. Files that were saved stay.",
  effect: "write",
  input: jobInput,
  examples: ["delete v1_Chd4a2"],
  async *run(input, context) {
    const jobs = await VideoJobs.open(context, input);
    await jobs.delete(input.id);
    yield { id: input.id, deleted: true };
  },
});
