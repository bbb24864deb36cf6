import { randomBytes } from "node:crypto";
import { digest } from "../../../base/digest.ts";
import { Exit, messageOf, QuiverError } from "../../../base/error.ts";
import { DAY, MINUTE, SECOND } from "../../../base/time.ts";
import type { FileLock } from "../../../state/file-lock.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { authHeaders } from "../../client/backend.ts";
import { type Gemini, type GeminiOptions, mayHaveHappened } from "../../client/gemini.ts";
import type { Order } from "../../client/spending.ts";
import { withTier } from "../../client/tiers.ts";
import { type RestRequest, Transport } from "../../client/transport.ts";
import { waitForLock } from "../wait-for-lock.ts";
import { isNotFound } from "./job-id.ts";
import type { JobEntry, JobJournal } from "./journal.ts";

interface Job {
  id: string;
  status: string;
}

/** A paid background job that is about to be asked for. */
export interface JobRequest<J extends Job> {
  /** Equal for two orders that ask for the same work. */
  fingerprint: string;
  model: string;
  title: string;
  /** Set where the create draws on the model's quota. */
  tokens?: number;
  /** What the whole job is expected to use, where that is more than `tokens` in and one reply out. */
  order?: Omit<Order, "model">;
  /** Does the free work that comes first, such as an upload, and returns the create. */
  prepare(tag: string): Promise<RestRequest>;
  /** The job in the create's reply. */
  read(reply: unknown): J;
  /** An earlier job for the same work, if it can stand in for a new one. */
  revisit(id: string): Promise<J | undefined>;
  /** The job that carries `tag`, where Google can list jobs. */
  search?(tag: string): Promise<J | undefined>;
}

export interface StartOptions extends GeminiOptions {
  /** Start a new job whatever went before. */
  again?: boolean;
}

export interface Started<J> {
  job: J;
  /** The job was there before, and nothing more was spent. */
  reused: boolean;
}

export const TAG = /quiver-[0-9a-f]{12}$/;

const CREATE_TIMEOUT_MS = 5 * MINUTE;
/** By now a create has either taken effect, and its job can be seen, or it never will. */
const SETTLED_MS = 10 * MINUTE;
/** Google ends a batch after two days, and research far sooner. */
const LONGEST_JOB_MS = 2 * DAY;
const AGAIN = "Ask the user before you add --again, which starts a job even if that means paying twice.";

/**
 * Google's creates take no idempotency key, so a job is made once by three means: a lock for each piece of
 * work, a record that is written before the create leaves, and no resend unless it surely did nothing.
 */
export class JobCreator<J extends Job> {
  private readonly runtime: Runtime;
  private readonly gemini: Gemini;
  private readonly journal: JobJournal;
  private readonly spec: JobRequest<J>;

  constructor(runtime: Runtime, gemini: Gemini, journal: JobJournal, spec: JobRequest<J>) {
    this.runtime = runtime;
    this.gemini = gemini;
    this.journal = journal;
    this.spec = spec;
  }

  async start(options: StartOptions): Promise<Started<J>> {
    const lock = this.runtime.dryRun ? undefined : await this.lock(options);
    try {
      const entry = this.journal.latest(this.gemini.backend.account, this.spec.fingerprint);
      if ((!entry || entry.closed) && !options.again) this.assertNoneLost();
      const earlier = entry && !entry.closed && !options.again ? await this.earlierJob(entry) : undefined;
      if (!entry || !earlier) return { job: await this.create(), reused: false };
      const time = new Date(entry.created).toISOString();
      this.runtime.notice(`The same request started ${earlier.id} at ${time}. Only --again starts another.`);
      return { job: earlier, reused: true };
    } finally {
      lock?.release();
    }
  }

  /** A damaged journal may have held this very job, so its absence from the new one proves nothing. */
  private assertNoneLost(): void {
    const { predecessor, kind } = this.journal;
    if (!predecessor) return;
    const message = `the same job may have been started before, since the record of jobs was damaged: ${predecessor.path}`;
    if (predecessor.time + LONGEST_JOB_MS < Date.now()) {
      this.runtime.notice(`Note that ${message}`);
      return;
    }
    const list = kind === "text" ? "gen-text interactions list" : `gen-${kind} list`;
    throw new QuiverError({
      exit: Exit.refused,
      code: "JOB_RECORD_LOST",
      message,
      hint: `Nothing was sent. Look for it in earlier output, and in ${list}. ${AGAIN} This check ends two days after the damage, or once the user moves that file out of its folder.`,
    });
  }

  private lock(options: GeminiOptions): Promise<FileLock> {
    const name = `job-${digest(this.gemini.backend.account + this.spec.fingerprint).slice(0, 16)}`;
    return waitForLock(this.runtime, name, options, {
      code: "JOB_STARTING",
      message: "another run is starting the same job",
      hint: "Run this again in a moment: it will return that job.",
    });
  }

  /** Undefined only where it is certain that no earlier job will do. */
  private async earlierJob(entry: JobEntry): Promise<J | undefined> {
    const sent = `the same job was sent at ${new Date(entry.created).toISOString()}`;
    if (entry.id === null && !this.spec.search) {
      const message = `${sent} and no reply came, so it may be running`;
      throw new QuiverError({ exit: Exit.failed, code: "OUTCOME_UNKNOWN", message, hint: this.unknownHint });
    }
    try {
      const id = entry.id ?? (await this.adopt(entry.tag))?.id;
      if (id !== undefined) return await this.spec.revisit(id);
    } catch (error) {
      if (!(error instanceof QuiverError)) throw error;
      if (entry.id === null || !isNotFound(error)) {
        const message = `${sent}, and looking for it failed: ${error.message}`;
        throw error.with({ message, hint: `${error.hint} ${AGAIN}` });
      }
    }
    const unsettledMs = entry.created + SETTLED_MS - Date.now();
    if (unsettledMs > 0) {
      throw new QuiverError({
        exit: Exit.later,
        code: "JOB_UNSETTLED",
        message: `${sent}, and Google does not show it so far`,
        hint: `Run this again later: it returns that job, or starts one once it is sure there is none. ${AGAIN}`,
        retryAfterSeconds: Math.ceil(unsettledMs / SECOND),
      });
    }
    if (entry.id === null) {
      this.journal.forget(entry.tag);
      this.gemini.spending.resolveJob(entry.tag);
    }
    return undefined;
  }

  private async adopt(tag: string): Promise<J | undefined> {
    const job = await this.spec.search?.(tag);
    if (!job) return undefined;
    this.journal.confirm(tag, job);
    this.gemini.spending.resolveJob(tag, job.id);
    return job;
  }

  private async create(): Promise<J> {
    const { gemini, spec, runtime } = this;
    const tag = `quiver-${runtime.dryRun ? "TAG" : randomBytes(6).toString("hex")}`;
    const order = { model: spec.model, tokens: spec.tokens, ...spec.order };
    gemini.spending.assertAffordable(order);
    const request = withTier(await spec.prepare(tag), gemini.options.tier, gemini.backend);
    // A token that cannot be had must not pass for a create that went unanswered.
    if (!runtime.dryRun) await gemini.free(() => authHeaders(gemini.backend));
    runtime.signal.throwIfAborted();
    const once = { what: `the ${this.journal.kind} job`, hint: this.unknownHint };
    const attempt = () => this.send(request, tag);
    await gemini.spending.reserveJob(tag, order);
    try {
      if (spec.tokens === undefined) return await gemini.free(attempt, once);
      return await gemini.call({ model: spec.model, tokens: spec.tokens, startsJob: true, once }, attempt);
    } catch (error) {
      const unknown = error instanceof QuiverError && error.code === "OUTCOME_UNKNOWN";
      const found = unknown ? await this.adopt(tag).catch(() => undefined) : undefined;
      if (found) return found;
      if (!unknown) gemini.spending.resolveJob(tag);
      throw error;
    }
  }

  private async send(request: RestRequest, tag: string): Promise<J> {
    const { gemini, journal, spec, runtime } = this;
    // Ctrl-C does not break off a create: its reply holds the only handle on what is being paid for.
    const signal = new AbortController().signal;
    const timeoutMs = runtime.timeoutMs ?? CREATE_TIMEOUT_MS;
    const transport = new Transport({ ...runtime, signal, timeoutMs }, gemini.backend);
    journal.intend({ ...spec, tag }, gemini.backend);
    let job: J;
    try {
      job = spec.read(await transport.json(request));
    } catch (error) {
      if (error instanceof QuiverError && !mayHaveHappened(error)) journal.forget(tag);
      throw error;
    }
    try {
      journal.confirm(tag, job);
    } catch (error) {
      runtime.notice(`Keep the id ${job.id}, which could not be recorded: ${messageOf(error)}`);
    }
    gemini.spending.resolveJob(tag, job.id);
    return job;
  }

  private get unknownHint(): string {
    return this.spec.search
      ? "Run the same command again: it looks for that job before it starts another."
      : `Google cannot list these jobs, so there is no way to find it. ${AGAIN}`;
  }
}
