import { Exit, QuiverError } from "../../../base/error.ts";
import { SECOND, sleep } from "../../../base/time.ts";
import type { Runtime } from "../../../state/runtime.ts";

export interface PollOptions {
  /** Milliseconds to wait in all. */
  timeout: number;
  /** Milliseconds between looks. */
  poll: number;
}

export interface PolledJob<T> {
  id: string;
  /** The command that waits again. */
  resume: string;
  look(): Promise<T>;
  hasEnded(job: T): boolean;
  /** Called after a look that found the job running. If its promise settles, the next look comes early. */
  meanwhile(job: T, signal: AbortSignal): Promise<void> | undefined;
}

/** How long past the deadline a look that is under way may take. */
const LAST_LOOK_MS = 10 * SECOND;

/** Looks at a job until it ends. An outage does not end the wait, since it does not end the job. */
export async function pollUntilEnded<T>(
  runtime: Runtime,
  watch: PolledJob<T>,
  waiting: PollOptions,
): Promise<T> {
  const deadline = Date.now() + waiting.timeout;
  const finished = new AbortController();
  const signal = AbortSignal.any([runtime.signal, finished.signal]);
  let outage: QuiverError | undefined;

  const timedOut = () =>
    new QuiverError({
      exit: Exit.later,
      code: "STILL_RUNNING",
      message: `${watch.id} was not seen to end in time${outage ? `: ${outage.message}` : ""}`,
      hint: `The job goes on. Wait again with: ${watch.resume}`,
      fields: { id: watch.id },
    });

  async function look(): Promise<T | undefined> {
    try {
      const job = await watch.look();
      outage = undefined;
      return job;
    } catch (error) {
      if (!(error instanceof QuiverError && error.exit === Exit.later)) throw error;
      if (!outage) runtime.notice(`The job cannot be reached, and the wait goes on: ${error.message}`);
      outage = error;
      return undefined;
    }
  }

  async function poll(): Promise<T> {
    for (;;) {
      const job = await look();
      if (job !== undefined && watch.hasEnded(job)) return job;
      const leftMs = deadline - Date.now();
      if (leftMs <= 0) throw timedOut();
      const news = job === undefined ? undefined : watch.meanwhile(job, signal);
      const pause = sleep(Math.min(waiting.poll, leftMs), signal);
      await (news ? Promise.race([news, pause]) : pause);
    }
  }

  try {
    const overdue = sleep(waiting.timeout + LAST_LOOK_MS, signal).then(() => Promise.reject(timedOut()));
    return await Promise.race([poll(), overdue]);
  } catch (error) {
    if (!(error instanceof QuiverError && error.exit === Exit.interrupted)) throw error;
    throw error.with({ hint: timedOut().hint, fields: { id: watch.id } });
  } finally {
    finished.abort();
  }
}
