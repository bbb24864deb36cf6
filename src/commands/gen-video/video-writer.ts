import { Exit, messageOf, QuiverError, systemCode } from "../../base/error.ts";
import type { Context, Output } from "../../cli/command.ts";
import { type InputOf, option } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { isGone } from "../../gemini/shared/files/files.ts";
import type { Interaction } from "../../gemini/shared/interactions/interaction.ts";
import { answerOf } from "../../gemini/shared/interactions/steps.ts";
import type { PollOptions } from "../../gemini/shared/jobs/polling.ts";
import { failureOf, NO_VIDEO, videosOf } from "../../gemini/video/outcome.ts";
import { saveVideo, VideoTarget } from "../../gemini/video/save.ts";
import type { VideoJobs } from "../../gemini/video/video-jobs.ts";
import { waitFlags } from "../shared/job-flags.ts";

export const outFlags = {
  out: option("PATH", "The file to write, or a folder (end a new one with /; default the current one)", text),
};

export const collectFlags = { ...outFlags, ...waitFlags({ timeout: "30m", poll: "5s" }) };

/** Brings a job's video to `--out`. */
export class VideoWriter {
  private readonly out: string | undefined;
  private readonly target: VideoTarget;

  constructor({ out }: InputOf<typeof outFlags>, context: Context) {
    this.out = out;
    this.target = new VideoTarget(out, context.force);
    if (!context.dryRun) this.target.check();
  }

  /** The free command that brings the video to the same place. */
  command(jobs: VideoJobs, verb: "wait" | "download", id: string): string {
    const out = this.out === undefined ? [] : ["--out", this.out];
    return jobs.command(verb, id, ...out, ...(this.target.force ? ["--force"] : []));
  }

  async *wait(jobs: VideoJobs, id: string, waiting: PollOptions): AsyncGenerator<Output> {
    yield* this.save(jobs, await jobs.wait(id, { ...waiting, resume: this.command(jobs, "wait", id) }));
  }

  /** The job is closed only once its result has been told: until then the same request must find it. */
  async *save(jobs: VideoJobs, job: Interaction): AsyncGenerator<Output> {
    const { id, status, model, usage, cost } = jobs.record(job);
    const videos = videosOf(job);
    for (const [index, block] of videos.entries()) {
      const video = await saveVideo(jobs, { id, index, block }, this.target).catch((error: unknown) => {
        throw this.unsaved(jobs, id, error);
      });
      const ofTheJob = index === 0 && { text: answerOf(job.steps).text || undefined, usage, cost };
      yield { id, status, ...video, model, ...ofTheJob };
    }
    const cause = failureOf(job);
    const failure = cause?.with({ fields: { ...cause.fields, id } });
    if (failure?.code === NO_VIDEO)
      throw failure.with({
        hint: `${failure.hint} Look again at no cost with: ${this.command(jobs, "download", id)}`,
      });
    jobs.journal.close(id);
    if (failure) throw videos.length > 0 ? failure.with({ exit: Exit.partial }) : failure;
  }

  private unsaved(jobs: VideoJobs, id: string, error: unknown): unknown {
    const fields = { id };
    if (error instanceof QuiverError) {
      if (!isGone(error)) {
        const fix = error.exit === Exit.interrupted ? "" : `${error.hint} `;
        return error.with({
          hint: `${fix}Google keeps the video. Go on at no cost with: ${this.command(jobs, "download", id)}`,
          fields,
        });
      }
      const hint =
        "Google keeps a video's file for 48 hours. Ask the user before you pay for another with --again.";
      return error.with({ exit: Exit.notFound, code: "NOT_FOUND", hint, fields });
    }
    if (!systemCode(error)) return error;
    return new QuiverError({
      exit: Exit.failed,
      code: "VIDEO_NOT_SAVED",
      message: `the video could not be saved: ${messageOf(error)}`,
      hint: `Google keeps the video. Make room or choose another --out, and get it at no cost with: ${this.command(jobs, "download", id)}`,
      fields,
      cause: error,
    });
  }
}
