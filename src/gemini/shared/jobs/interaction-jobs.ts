import { Exit, messageOf, QuiverError } from "../../../base/error.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { Gemini, GeminiOptions } from "../../client/gemini.ts";
import {
  cancelInteraction,
  deleteInteraction,
  getInteraction,
  hasEnded,
  type Interaction,
} from "../interactions/interaction.ts";
import { isDropped, isNotFound, isRefusedForState, jobCommand, stillRunningConflict } from "./job-id.ts";
import { type JobEntry, type JobJournal, UNCONFIRMED } from "./journal.ts";

export interface JobOptions extends GeminiOptions {
  /** The job that the command is about, which is looked for where it was started. */
  id?: string;
}

/** The status we give a job that Google no longer has. */
const GONE = "gone";

/** The background interactions of one kind and one key or project, as the executable `gen-KIND` follows them. */
export abstract class InteractionJobs {
  readonly runtime: Runtime;
  readonly gemini: Gemini;
  readonly journal: JobJournal;
  protected readonly options: JobOptions;

  protected constructor(runtime: Runtime, gemini: Gemini, journal: JobJournal, options: JobOptions) {
    this.runtime = runtime;
    this.gemini = gemini;
    this.journal = journal;
    this.options = options;
  }

  command(verb: string, id: string, ...flags: string[]): string {
    return jobCommand([`gen-${this.journal.kind}`, verb], [id], flags, this.options);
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
    return this.seen(id, await this.fetch(id));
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

  /** Notes what Google has said of a job, in the journal and once it has ended in the ledger. */
  seen(id: string, interaction: Interaction): Interaction {
    const job = { ...interaction, id };
    this.journal.noteStatus(id, job.status);
    if (hasEnded(job)) this.recordUsage(job);
    return job;
  }

  /** Google has no listing, so these are the jobs started here. Those last seen running are looked up. */
  protected async *entries(): AsyncGenerator<JobEntry> {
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
      yield this.journal.find(entry.tag) ?? entry;
    }
  }

  protected fetch(id: string): Promise<Interaction> {
    return getInteraction(this.gemini, id);
  }

  protected abstract recordUsage(job: Interaction): void;

  private isUnconfirmed(id: string): boolean {
    return this.journal.find(id)?.status === UNCONFIRMED;
  }
}
