import { command } from "../../cli/command.ts";
import { VideoJobs } from "../../gemini/video/video-jobs.ts";
import { callFlags } from "../shared/gemini-flags.ts";

export default command({
  summary: "List the jobs that were started from this machine, newest first",
  details:
    "Besides Google's statuses there are `unconfirmed`, for a start that got no reply, and `gone`, for a job " +
    "that Google no longer has.",
  effect: "read",
  list: "counted",
  input: callFlags,
  examples: ["list", "list --all --format table"],
  async *run(input, context) {
    yield* (await VideoJobs.open(context, input)).list();
  },
});
