import { dirname, extname, resolve } from "node:path";
import { Exit, QuiverError } from "../../base/error.ts";
import { pooled } from "../../base/pool.ts";
import { shellCall } from "../../base/shell.ts";
import type { Runtime } from "../../state/runtime.ts";
import { errorRecord } from "../client/errors.ts";
import type { Gemini } from "../client/gemini.ts";
import { imageStem } from "../shared/image-file.ts";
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

/** The command that takes an image to its place, if it had to be saved in another folder. */
function moveToTarget({ job, records: [saved] }: Result): string | undefined {
  if (!saved || resolve(dirname(saved.path)) === resolve(dirname(job.target.path))) return undefined;
  return shellCall(["mv"], [saved.path, imageStem(job.target.path) + extname(saved.path)], []);
}

function misplacedError(moves: string[]): QuiverError {
  return new QuiverError({
    exit: Exit.partial,
    code: "IMAGE_MISPLACED",
    message: `${moves.length} had to be saved in another folder, where a later run would not find them`,
    hint: `Running this again now would pay for them twice. First make room in their folder, and run: ${moves.join(" && ")}`,
  });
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
    hint: [first.hint, again].join(" ").trim(),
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
  { again, doneBefore = 0, resumable = false }: { again: string; doneBefore?: number; resumable?: boolean },
): AsyncGenerator<object> {
  const width = Math.max(
    ...[...new Set(jobs.map(({ request }) => request.model))].map((model) => gemini.concurrency(model)),
  );
  const failures: QuiverError[] = [];
  let fatal: QuiverError | undefined;
  let done = doneBefore;
  const moves: string[] = [];

  function* untilFatal() {
    for (const job of jobs) if (!fatal && moves.length === 0) yield job;
  }
  const run = (job: ImageJob): Promise<Result> =>
    draw(gemini, runtime, job.request, job.target).then(
      ({ records, block }) => ({ job, records, error: block }),
      (error: unknown) => {
        if (error instanceof QuiverError) return { job, records: [], error };
        throw error;
      },
    );
  for await (const result of pooled(untilFatal(), width, run)) {
    const { job, records, error } = result;
    const move = resumable && moveToTarget(result);
    if (move) moves.push(move);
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
  const first = moves.length > 0 ? misplacedError(moves) : (fatal ?? failures[0]);
  if (!first) return;
  const failed = failures.length;
  const notStarted = doneBefore + jobs.length - done - failed;
  throw done === 0 ? first : partlyDone(first, { done, failed, notStarted }, moves.length > 0 ? "" : again);
}
