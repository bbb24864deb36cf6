import { SECOND, sleep } from "../../base/time.ts";
import type { Runtime } from "../../state/runtime.ts";
import { errorRecord } from "../client/errors.ts";
import { Gemini } from "../client/gemini.ts";
import { unreadableReply } from "../client/transport.ts";
import { usageOf } from "../client/usage.ts";
import { hasEnded, type Interaction } from "../shared/interactions/interaction.ts";
import { InteractionJobs, type JobOptions } from "../shared/jobs/interaction-jobs.ts";
import { whereStarted } from "../shared/jobs/job-id.ts";
import { type JobEntry, JobJournal } from "../shared/jobs/journal.ts";
import { type PollOptions, pollUntilEnded } from "../shared/jobs/polling.ts";
import { withoutLargeData } from "./inline-data.ts";
import { asRefusal, failureOf, NO_VIDEO, videosOf } from "./outcome.ts";

const FIRST_PAUSE_MS = SECOND / 2;

function createTime({ created }: JobEntry): string {
  return new Date(created).toISOString();
}

/** The video jobs of one key or project. */
export class VideoJobs extends InteractionJobs {
  static async open(
    runtime: Runtime,
    options: JobOptions,
    journal = JobJournal.openOrEmpty(runtime, "video"),
  ): Promise<VideoJobs> {
    const entry = options.id === undefined ? undefined : journal.find(options.id);
    return new VideoJobs(runtime, await Gemini.open(runtime, whereStarted(entry, options)), journal, options);
  }

  /** A job as commands print it. */
  record(job: Interaction) {
    const { id, status, model, created } = job;
    const entry = this.journal.find(id);
    const failure = status === "cancelled" ? undefined : failureOf(job);
    return {
      id,
      status,
      prompt: entry?.title,
      model: model ?? entry?.model,
      createTime: created ?? (entry && createTime(entry)),
      usage: usageOf(job),
      ...this.gemini.spending.jobFields(id),
      error: failure && errorRecord(failure),
    };
  }

  async *list() {
    for await (const entry of this.entries()) {
      const { id, tag, status, title, model } = entry;
      const cost = this.gemini.spending.jobFields(id ?? tag);
      yield { id: id ?? tag, status, prompt: title, model, createTime: createTime(entry), ...cost };
    }
  }

  /** It only reads, so it can be broken off and run again. The first looks come early, to tell a refusal soon. */
  wait(id: string, waiting: PollOptions & { resume: string }): Promise<Interaction> {
    let looks = 0;
    const meanwhile = ({ status }: Interaction, signal: AbortSignal) => {
      this.runtime.progress(status);
      const pauseMs = FIRST_PAUSE_MS * 2 ** looks++;
      return pauseMs < waiting.poll ? sleep(pauseMs, signal) : undefined;
    };
    const watch = { id, resume: waiting.resume, look: () => this.get(id), hasEnded, meanwhile };
    return pollUntilEnded<Interaction>(this.runtime, watch, waiting);
  }

  protected override async fetch(id: string): Promise<Interaction> {
    try {
      return await this.gemini.free(async (transport) => {
        const json = await withoutLargeData((await transport.send({ path: `interactions/${id}` })).chunks());
        try {
          return JSON.parse(json);
        } catch (cause) {
          throw unreadableReply(cause);
        }
      });
    } catch (error) {
      throw asRefusal(error, "reply");
    }
  }

  /** A job from elsewhere was paid for there. One that was cancelled may be billed in full. */
  protected recordUsage(job: Interaction): void {
    const model = this.journal.find(job.id)?.model;
    const failure = job.status === "cancelled" ? undefined : failureOf(job);
    const failed = failure !== undefined && failure.code !== NO_VIDEO && videosOf(job).length === 0;
    if (model) this.gemini.recordJob({ job: job.id, model, usage: usageOf(job), failed });
  }
}
