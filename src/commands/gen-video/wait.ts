import { command } from "../../cli/command.ts";
import { VideoJobs } from "../../gemini/video/video-jobs.ts";
import { jobInput } from "../shared/job-flags.ts";
import { collectFlags, VideoWriter } from "./video-writer.ts";

export default command({
  summary: "Follow a job to its end, and save its video",
  details:
    "It costs nothing and can be run again. If time runs out it exits 6; neither that nor Ctrl-C stops the job.",
  effect: "local",
  input: { ...collectFlags, ...jobInput },
  examples: ["wait v1_Chd4a2 --out fox.mp4", "wait v1_Chd4a2 --timeout 4m"],
  async *run(input, context) {
    const writer = new VideoWriter(input, context);
    yield* writer.wait(await VideoJobs.open(context, input), input.id, input);
  },
});
