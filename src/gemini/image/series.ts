import { Exit, QuiverError } from "../../base/error.ts";
import { redact } from "../../base/secrets.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../gemini.ts";
import { draw, type ImageRecord } from "./draw.ts";
import type { ImageRequest } from "./request.ts";
import type { Target } from "./target.ts";

export interface ImageJob {
  request: ImageRequest;
  target: Target;
  /** Its line in a prompts file. */
  line?: number;
}

interface Result {
  job: ImageJob;
  records: ImageRecord[];
  error?: unknown;
}

/** Whether a failure is one prompt's own. Any other would meet the remaining prompts too. */
function concernsOnePrompt({ exit, code }: QuiverError): boolean {
  return (
    exit === Exit.blocked ||
    exit === Exit.usage ||
    (exit === Exit.failed && !/^(IMAGE_NOT_SAVED|STATE_|UNTRUSTED)/.test(code))
  );
}

function partlyDone(
  first: QuiverError,
  counts: { done: number; failed: number; notStarted: number },
  again: string,
) {
  const { done, failed, notStarted } = counts;
  return new QuiverError({
    exit: Exit.partial,
    code: "PARTIAL",
    message: `${done} of ${done + failed + notStarted} images are done: ${first.message}`,
    hint: `${first.hint} ${again}`,
    retryAfterSeconds: first.retryAfterSeconds,
    fields: counts,
  });
}

/**
 * Draws many images, as many at once as the limiter allows, and yields each record as it comes.
 * `again` tells how to get the rest after a failure, and `doneBefore` counts the work of earlier runs.
 */
export async function* drawSeries(
  gemini: Gemini,
  runtime: Runtime,
  jobs: ImageJob[],
  { again, doneBefore = 0 }: { again: string; doneBefore?: number },
): AsyncGenerator<object> {
  const width = Math.max(
    ...[...new Set(jobs.map(({ request }) => request.model))].map((model) => gemini.concurrency(model)),
  );
  const waiting = jobs.toReversed();
  const running = new Map<ImageJob, Promise<Result>>();
  const failures: QuiverError[] = [];
  let fatal: QuiverError | undefined;
  let done = doneBefore;

  const run = (job: ImageJob): Promise<Result> =>
    draw(gemini, runtime, job.request, job.target).then(
      ({ records, block }) => ({ job, records, error: block }),
      (error: unknown) => ({ job, records: [], error }),
    );
  try {
    for (;;) {
      while (!fatal && running.size < width) {
        const job = waiting.pop();
        if (!job) break;
        running.set(job, run(job));
      }
      if (running.size === 0) break;
      const { job, records, error } = await Promise.race(running.values());
      running.delete(job);
      for (const record of records) yield { line: job.line, ...record };
      if (error === undefined) done++;
      else if (!(error instanceof QuiverError)) throw error;
      else {
        failures.push(error);
        if (!concernsOnePrompt(error)) fatal ??= error;
        const { code, message, hint } = error;
        if (code !== "INTERRUPTED")
          yield { line: job.line, out: job.target.path, error: { code, message: redact(message), hint } };
      }
      runtime.progress("drawing", { done: done + failures.length, total: doneBefore + jobs.length });
    }
  } finally {
    // Calls under way are paid for: their images are saved even where nobody reads on.
    await Promise.all(running.values());
  }

  runtime.signal.throwIfAborted();
  const first = fatal ?? failures[0];
  if (first)
    throw done === 0
      ? first
      : partlyDone(first, { done, failed: failures.length, notStarted: waiting.length }, again);
}
