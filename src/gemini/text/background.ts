import { digest } from "../../base/digest.ts";
import { DAY, SECOND, sleep } from "../../base/time.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import type { Expected } from "../client/pricing/bill.ts";
import { tierOf } from "../client/tiers.ts";
import { usageOf } from "../client/usage.ts";
import {
  getInteraction,
  hasEnded,
  type Interaction,
  readInteraction,
} from "../shared/interactions/interaction.ts";
import { outputContent } from "../shared/interactions/steps.ts";
import { JobCreator, type StartOptions } from "../shared/jobs/job-creator.ts";
import { jobCommand } from "../shared/jobs/job-id.ts";
import { type JobJournal, jobTitle } from "../shared/jobs/journal.ts";
import { type PollOptions, pollUntilEnded } from "../shared/jobs/polling.ts";

export interface BackgroundRequest {
  model: string;
  body: object;
  tokens: number;
  expect?: Expected;
  prompt: string;
  /** The command that sends this same request, where that is not the one that is running. */
  resume?: string | undefined;
}

const FIRST_PAUSE_MS = SECOND / 4;
const LONGEST_PAUSE_MS = 5 * SECOND;

/** Replies that Google writes as jobs, which go on whatever becomes of this process. */
export class BackgroundReplies {
  private readonly runtime: Runtime;
  private readonly gemini: Gemini;
  private readonly journal: JobJournal;
  private readonly options: StartOptions;
  private readonly fetched: string[] = [];

  constructor(runtime: Runtime, gemini: Gemini, journal: JobJournal, options: StartOptions) {
    this.runtime = runtime;
    this.gemini = gemini;
    this.journal = journal;
    this.options = options;
  }

  /** Starts a job and waits for it. The same request has the same job until `close`. */
  async ask({ model, body, tokens, expect, prompt, resume }: BackgroundRequest): Promise<Interaction> {
    const { runtime, gemini, journal } = this;
    const { job, reused } = await new JobCreator(runtime, gemini, journal, {
      fingerprint: digest(JSON.stringify(body)),
      model,
      title: jobTitle(prompt),
      tokens,
      order: { expect },
      prepare: async () => ({ path: "interactions", body: { ...body, background: true } }),
      read: readInteraction,
      revisit: async (id) => {
        const earlier = await this.get(id);
        const failed =
          /^(failed|cancelled)$/.test(earlier.status) && outputContent(earlier.steps).length === 0;
        return failed ? undefined : earlier;
      },
    }).start(this.options);
    if (reused) gemini.spending.adoptJob(job.id);
    const pickUp = resume
      ? `pick it up at no cost with: ${resume}`
      : `the same command picks it up at no cost, and so does: ${this.waitCommand(job.id)}`;
    runtime.notice(`The job is ${job.id}. If this run ends early, ${pickUp}`);
    const interaction = await this.wait(job.id, {
      timeout: runtime.timeoutMs ?? DAY,
      poll: LONGEST_PAUSE_MS,
    });
    this.fetched.push(job.id);
    return interaction;
  }

  /** It only reads, so it can be broken off and run again. A short reply is seen soon after it ends. */
  wait(id: string, waiting: PollOptions): Promise<Interaction> {
    let looks = 0;
    const meanwhile = ({ status }: Interaction, signal: AbortSignal) => {
      this.runtime.progress(status);
      const pauseMs = FIRST_PAUSE_MS * 2 ** looks++;
      return pauseMs < waiting.poll ? sleep(pauseMs, signal) : undefined;
    };
    const watch = { id, resume: this.waitCommand(id), look: () => this.get(id), hasEnded, meanwhile };
    return pollUntilEnded<Interaction>(this.runtime, watch, waiting);
  }

  /** The answer has been shown, so the same request is a new question from here on. */
  close(): void {
    for (const id of this.fetched.splice(0)) this.journal.close(id);
  }

  private waitCommand(id: string): string {
    return jobCommand(["gen-text", "interactions", "wait"], [id], [], this.options);
  }

  private async get(id: string): Promise<Interaction> {
    const interaction = { ...(await getInteraction(this.gemini, id)), id };
    this.journal.noteStatus(id, interaction.status);
    // Any other interaction was entered in the ledger by the run that made it.
    const model = this.journal.find(id)?.model;
    const usage = usageOf(interaction);
    if (model && hasEnded(interaction)) {
      const [failed, tier] = [interaction.status === "failed", tierOf(interaction)];
      this.gemini.recordJob({ job: id, model, usage, failed, tier, promptTokens: usage?.input });
    }
    return interaction;
  }
}
