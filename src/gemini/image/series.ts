import { Exit, QuiverError } from "../../base/error.ts";
import { pooled } from "../../base/pool.ts";
import type { Runtime } from "../../state/runtime.ts";
import { errorRecord } from "../failure.ts";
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
  error: QuiverError | undefined;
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
    code: "PARTLY_DONE",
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
  const failures: QuiverError[] = [];
  let fatal: QuiverError | undefined;
  let done = doneBefore;

  function* untilFatal() {
    for (const job of jobs) if (!fatal) yield job;
  }
  const run = (job: ImageJob): Promise<Result> =>
    draw(gemini, runtime, job.request, job.target).then(
      ({ records, block }) => ({ job, records, error: block }),
      (error: unknown) => {
        if (error instanceof QuiverError) return { job, records: [], error };
        throw error;
      },
    );
  for await (const { job, records, error } of pooled(untilFatal(), width, run)) {
    for (const record of records) yield { line: job.line, ...record };
    if (error) {
      failures.push(error);
      if (!concernsOnePrompt(error)) fatal ??= error;
      if (error.exit !== Exit.interrupted) {
        yield { line: job.line, out: job.target.path, error: { ...errorRecord(error), hint: error.hint } };
      }
    } else done++;
    runtime.progress("drawing", { done: done + failures.length, total: doneBefore + jobs.length });
  }

  runtime.signal.throwIfAborted();
  const first = fatal ?? failures[0];
  if (!first) return;
  const failed = failures.length;
  const notStarted = doneBefore + jobs.length - done - failed;
  throw done === 0 ? first : partlyDone(first, { done, failed, notStarted }, again);
}
