import { command } from "../../cli/command.ts";
import { VideoJobs } from "../../gemini/video/video-jobs.ts";
import { jobInput } from "../shared/job-flags.ts";

export default command({
  summary: "Stop a job",
  details: "It may be billed all the same. A job that has ended is left as it is.",
  effect: "write",
  input: jobInput,
  examples: ["cancel v1_Chd4a2"],
  async *run(input, context) {
    const jobs = await VideoJobs.open(context, input);
    yield jobs.record(await jobs.cancel(input.id));
  },
});
