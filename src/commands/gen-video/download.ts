import { command } from "../../cli/command.ts";
import { hasEnded } from "../../gemini/shared/interactions/interaction.ts";
import { notEndedError } from "../../gemini/shared/jobs/job-id.ts";
import { VideoJobs } from "../../gemini/video/video-jobs.ts";
import { jobInput } from "../shared/job-flags.ts";
import { outFlags, VideoWriter } from "./video-writer.ts";

export default command({
  summary: "Save the video of a job that has ended",
  details:
    "It costs nothing, and goes on from a download into the same folder that was broken off. While the job runs it exits 6.",
  effect: "local",
  input: { ...outFlags, ...jobInput },
  examples: ["download v1_Chd4a2 --out fox.mp4"],
  async *run(input, context) {
    const writer = new VideoWriter(input, context);
    const jobs = await VideoJobs.open(context, input);
    const job = await jobs.get(input.id);
    if (!hasEnded(job))
      throw notEndedError(`${job.id} has no video yet`, writer.command(jobs, "wait", job.id));
    yield* writer.save(jobs, job);
  },
});
