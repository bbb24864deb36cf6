import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import { errorRecord } from "../client/errors.ts";
import { Gemini, type GeminiOptions } from "../client/gemini.ts";
import { usageOf } from "../client/usage.ts";
import {
  cancelInteraction,
  deleteInteraction,
  endingError,
  getInteraction,
  hasEnded,
  type Interaction,
} from "../shared/interactions/interaction.ts";
import {
  isDropped,
  isNotFound,
  isRefusedForState,
  jobCommand,
  stillRunningConflict,
  whereStarted,
} from "../shared/jobs/job-id.ts";
import { type JobEntry, JobJournal, UNCONFIRMED } from "../shared/jobs/journal.ts";

export interface ResearchOptions extends GeminiOptions {
  /** The job that the command is about, which is looked for where it was started. */
  id?: string;
}

/** The status we give a job that Google no longer has. */
const GONE = "gone";

function entryRecord({ id, tag, status, title, model, created }: JobEntry) {
  return { id: id ?? tag, status, question: title, model, createTime: new Date(created).toISOString() };
}

/** The Deep Research jobs of one key or project. */
export class ResearchJobs {
  readonly runtime: Runtime;
  readonly gemini: Gemini;
  readonly journal: JobJournal;
  private readonly options: ResearchOptions;

  static async open(
    runtime: Runtime,
    options: ResearchOptions,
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

  private constructor(runtime: Runtime, gemini: Gemini, journal: JobJournal, options: ResearchOptions) {
    this.runtime = runtime;
    this.gemini = gemini;
    this.journal = journal;
    this.options = options;
  }

  command(verb: string, id: string, ...flags: string[]): string {
    return jobCommand(["gen-research", verb], [id], flags, this.options);
  }

  /** The command that answers a job which waits for a reply. */
  replyCommand(id: string, reply = "REPLY"): string {
    return jobCommand(["gen-research", "follow-up"], [id, reply], ["--research"], this.options);
  }

  async get(id: string): Promise<Interaction> {
    if (this.isUnconfirmed(id)) {
      throw new QuiverError({
        exit: Exit.notFound,
        code: "NOT_FOUND",
        message: `${id} stands for a job that Google never confirmed, so there is no way to reach it`,
        hint: `Once the user accepts that it may have been billed, forget it with: ${this.command("delete", id)}`,
      });
    }
    return this.seen(id, await getInteraction(this.gemini, id));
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

  /** Google has no listing, so these are the jobs started here. Those last seen running are looked up. */
  async *list() {
    let reachable = true;
    for (const entry of this.journal.list()) {
      const { id, status, account } = entry;
      const stale = id !== null && !hasEnded(entry) && status !== GONE;
      try {
        if (stale && reachable && account === this.gemini.backend.account) await this.get(id);
      } catch (error) {
        if (!(error instanceof QuiverError) || error.exit === Exit.interrupted) throw error;
        if (id !== null && isNotFound(error)) this.journal.noteStatus(id, GONE);
        else {
          reachable = false;
          this.runtime.notice(`Statuses are as last seen: ${messageOf(error)}`);
        }
      }
      yield entryRecord(this.journal.find(entry.tag) ?? entry);
    }
  }

  /** A job that has ended is left as it is. */
  async cancel(id: string): Promise<Interaction> {
    try {
      const cancelled = await cancelInteraction(this.gemini, id);
      return cancelled.status ? this.seen(id, cancelled) : await this.get(id);
    } catch (error) {
      const job = isRefusedForState(error) ? await this.get(id) : undefined;
      if (job && hasEnded(job)) return job;
      throw error;
    }
  }

  async delete(id: string): Promise<void> {
    const { runtime, gemini, journal } = this;
    if (runtime.dryRun || !this.isUnconfirmed(id)) {
      try {
        if (!runtime.dryRun && !hasEnded(await this.get(id))) {
          throw stillRunningConflict(id, this.command("wait", id), this.command("cancel", id));
        }
        await deleteInteraction(gemini, id);
      } catch (error) {
        if (!isDropped(error, journal.find(id), gemini.backend)) throw error;
      }
    }
    journal.forget(id);
  }

  private isUnconfirmed(id: string): boolean {
    return this.journal.find(id)?.status === UNCONFIRMED;
  }

  private seen(id: string, interaction: Interaction): Interaction {
    this.journal.noteStatus(id, interaction.status);
    // A model's answer has no agent, and was entered in the ledger when it was asked for.
    const model = interaction.agent ?? this.journal.find(id)?.model;
    const usage = usageOf(interaction);
    const failed = interaction.status === "failed";
    if (model && hasEnded(interaction)) this.gemini.recordJob({ job: id, model, usage, failed });
    return { ...interaction, id };
  }
}
