import { command } from "../../cli/command.ts";
import { VideoJobs } from "../../gemini/video/video-jobs.ts";
import { jobInput } from "../shared/job-flags.ts";

export default command({
  summary: "Print a job's status and cost",
  effect: "read",
  input: jobInput,
  examples: ["status v1_Chd4a2"],
  async *run(input, context) {
    const jobs = await VideoJobs.open(context, input);
    yield jobs.record(await jobs.get(input.id));
  },
});
