import type { Runtime } from "../../state/runtime.ts";
import { errorRecord } from "../client/errors.ts";
import { Gemini } from "../client/gemini.ts";
import { usageOf } from "../client/usage.ts";
import { endingError, type Interaction } from "../shared/interactions/interaction.ts";
import { InteractionJobs, type JobOptions } from "../shared/jobs/interaction-jobs.ts";
import { jobCommand, whereStarted } from "../shared/jobs/job-id.ts";
import { type JobEntry, JobJournal } from "../shared/jobs/journal.ts";

function entryRecord({ id, tag, status, title, model, created }: JobEntry) {
  return { id: id ?? tag, status, question: title, model, createTime: new Date(created).toISOString() };
}

/** The Deep Research jobs of one key or project. */
export class ResearchJobs extends InteractionJobs {
  static async open(
    runtime: Runtime,
    options: JobOptions,
    journal = JobJournal.openOrEmpty(runtime, "research"),
  ): Promise<ResearchJobs> {
    const entry = options.id === undefined ? undefined : journal.find(options.id);
    return new ResearchJobs(
      runtime,
      await Gemini.open(runtime, whereStarted(entry, options)),
      journal,
      options,
    );
  }

  /** The command that answers a job which waits for a reply. */
  replyCommand(id: string, reply = "REPLY"): string {
    return jobCommand(["gen-research", "follow-up"], [id, reply], ["--research"], this.options);
  }

  /** A job as commands print it. */
  record(interaction: Interaction) {
    const { id, status, agent, model, created, updated } = interaction;
    const entry = this.journal.find(id);
    const failure = status === "failed" ? endingError(interaction) : undefined;
    return {
      id,
      status,
      question: entry?.title,
      model: agent ?? model ?? entry?.model,
      createTime: created ?? (entry && entryRecord(entry).createTime),
      updateTime: updated,
      usage: usageOf(interaction),
      ...this.gemini.spending.jobFields(id),
      error: failure && errorRecord(failure),
    };
  }

  async *list() {
    for await (const entry of this.entries()) yield entryRecord(entry);
  }

  protected recordUsage(job: Interaction): void {
    // A model's answer has no agent, and was entered in the ledger when it was asked for.
    const model = job.agent ?? this.journal.find(job.id)?.model;
    const failed = job.status === "failed";
    if (model) this.gemini.recordJob({ job: job.id, model, usage: usageOf(job), failed });
  }
}
