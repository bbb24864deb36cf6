import { Exit, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import { errorRecord, geminiError } from "../client/errors.ts";
import { Gemini, type GeminiOptions } from "../client/gemini.ts";
import { pages } from "../shared/files/pages.ts";
import {
  isDropped,
  isRefusedForState,
  jobCommand,
  stillRunningConflict,
  whereStarted,
} from "../shared/jobs/job-id.ts";
import { JobJournal } from "../shared/jobs/journal.ts";
import { type PollOptions, pollUntilEnded } from "../shared/jobs/polling.ts";
import { GeminiBatches } from "./gemini-service.ts";
import { KeptRows } from "./kept-rows.ts";
import { type BatchJob, type BatchService, hasEnded } from "./service.ts";

export interface BatchOptions extends GeminiOptions {
  /** The job that the command is about, which is looked for where it was started. */
  id?: string;
  bucket?: string;
}

/** A job as commands print it. */
export function batchRecord(job: BatchJob) {
  const { id, status, name, model, rows, succeeded, failed, createTime, endTime } = job;
  const error = job.error && errorRecord(geminiError(job.error));
  return { id, status, name, model, rows, succeeded, failed, createTime, endTime, error };
}

/** The batch jobs of one key or project. */
export class Batches {
  readonly runtime: Runtime;
  readonly gemini: Gemini;
  readonly journal: JobJournal;
  readonly service: BatchService;
  readonly keptRows: KeptRows;
  private readonly options: BatchOptions;

  static async open(
    runtime: Runtime,
    options: BatchOptions,
    journal = JobJournal.openOrEmpty(runtime, "batch"),
  ): Promise<Batches> {
    const entry = options.id === undefined ? undefined : journal.find(options.id);
    const gemini = await Gemini.open(runtime, whereStarted(entry, options));
    const service =
      gemini.backend.kind === "gemini"
        ? new GeminiBatches(runtime, gemini)
        : new (await import("./vertex-service.ts")).VertexBatches(runtime, gemini, options.bucket);
    return new Batches(runtime, gemini, journal, service, options);
  }

  private constructor(
    runtime: Runtime,
    gemini: Gemini,
    journal: JobJournal,
    service: BatchService,
    options: BatchOptions,
  ) {
    this.runtime = runtime;
    this.gemini = gemini;
    this.journal = journal;
    this.service = service;
    this.options = options;
    this.keptRows = new KeptRows(runtime.settings);
  }

  command(verb: string, id: string, ...flags: string[]): string {
    return jobCommand(["gen-batch", verb], [id], flags, this.options);
  }

  /** With its estimate, or once its results have been fetched, its cost. */
  record(job: BatchJob) {
    return { ...batchRecord(job), ...this.gemini.spending.jobFields(job.id) };
  }

  /** Why a job that has ended did not run all its rows. */
  failure(job: BatchJob): QuiverError | undefined {
    if (/succeeded$/.test(job.status)) return undefined;
    const cause = job.error && geminiError(job.error);
    const fetch = this.command("results", job.id, "--out", "results.jsonl");
    return new QuiverError({
      exit: Exit.failed,
      code: `BATCH_${job.status.toUpperCase()}`,
      message: `the batch ${job.status === "cancelled" ? "was cancelled" : job.status}${cause ? `: ${cause.message}` : ""}`,
      hint: `Get what was answered, and the other rows to submit again, with: ${fetch}`,
    });
  }

  async get(id: string): Promise<BatchJob> {
    return this.seen(await this.gemini.free((transport) => transport.json({ path: this.path(id) })));
  }

  async *list(): AsyncGenerator<BatchJob> {
    const { collection, listField } = this.service;
    for await (const resource of pages(this.gemini, collection, listField)) yield this.seen(resource);
  }

  wait(id: string, waiting: PollOptions): Promise<BatchJob> {
    const { runtime } = this;
    let announced: string | undefined;
    const meanwhile = ({ status, succeeded, failed, rows }: BatchJob) => {
      runtime.progress(status, { done: succeeded + failed, total: rows, now: status !== announced });
      announced = status;
      return undefined;
    };
    const resume = this.command("wait", id);
    return pollUntilEnded(runtime, { id, resume, look: () => this.get(id), hasEnded, meanwhile }, waiting);
  }

  /** Asks Google to stop a job, which takes a while. One that has ended is left as it is. */
  async cancel(id: string): Promise<BatchJob> {
    try {
      await this.gemini.free((transport) => transport.json({ path: `${this.path(id)}:cancel`, body: {} }));
    } catch (error) {
      if (!isRefusedForState(error) || !hasEnded(await this.get(id))) throw error;
    }
    const job = await this.get(id);
    // The Gemini API shows it as running meanwhile, and its rows must not be given this job again.
    if (!hasEnded(job)) this.journal.close(id);
    return job;
  }

  async delete(id: string): Promise<void> {
    try {
      if (!this.runtime.dryRun && !hasEnded(await this.get(id))) {
        throw stillRunningConflict(id, this.command("wait", id), this.command("cancel", id));
      }
      await this.gemini.free((transport) => transport.json({ method: "DELETE", path: this.path(id) }));
    } catch (error) {
      if (!isDropped(error, this.journal.find(id), this.gemini.backend)) throw error;
    }
    const entry = this.journal.find(id);
    if (entry) this.keptRows.remove(entry.tag);
    this.journal.forget(id);
  }

  private path(id: string): string {
    return `${this.service.collection}/${id}`;
  }

  /** A job whose create went unanswered is joined to its record wherever it turns up. */
  private seen(resource: unknown): BatchJob {
    const job = this.service.read(resource);
    if (job.tag && this.journal.find(job.tag)?.id === null) {
      this.journal.confirm(job.tag, job);
      this.gemini.spending.resolveJob(job.tag, job.id);
    }
    const entry = job.status === "failed" && job.succeeded === 0 ? this.journal.find(job.id) : undefined;
    if (entry) this.gemini.recordJob({ job: job.id, model: entry.model, failed: true });
    return job;
  }
}
