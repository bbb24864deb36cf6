import { readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { digest } from "../../base/digest.ts";
import { Exit, QuiverError, within } from "../../base/error.ts";
import { STDIN } from "../../base/files/input-file.ts";
import { FileLock } from "../../state/file-lock.ts";
import type { Runtime } from "../../state/runtime.ts";
import { isAbsent, setAsideCommand } from "../../state/state-folder.ts";
import type { Gemini } from "../client/gemini.ts";
import { describeImage } from "../shared/image-file.ts";
import { requestContents } from "./request.ts";
import { drawSeries, type ImageJob } from "./series.ts";
import { checkWritable, existingImage } from "./target.ts";

/** Where a run's prompts come from, and where its images go. */
interface Run {
  from: string;
  folder: string;
}

/** Two runs of one file, even if it was edited in between, would each find an image missing and pay for it. */
function lockNames({ from, folder }: Run, jobs: ImageJob[]): string[] {
  const names = [jobs.map(({ target }) => target.path), ...(from === STDIN ? [] : [[from, folder]])];
  return names.map((paths) => `images-${digest(paths.map((path) => resolve(path)).join("\n")).slice(0, 16)}`);
}

function acquire({ settings }: Runtime, name: string): FileLock | undefined {
  let lock: FileLock | undefined;
  try {
    lock = FileLock.tryAcquire(settings, name);
  } catch (error) {
    // With no state folder, the limiter goes on to say so. With one, another run may hold this lock.
    if (isAbsent(join(settings.stateDir, "locks"))) return undefined;
    throw error;
  }
  if (lock) return lock;
  throw new QuiverError({
    exit: Exit.later,
    code: "ALREADY_RUNNING",
    message: "another run is making these same images",
    hint: "Wait for it to end. Running this again then makes only what is missing.",
  });
}

function checkJobs({ dryRun }: Runtime, jobs: ImageJob[]): void {
  // Rows often share their references, which are large.
  const checked = new Set<string>();
  for (const { request, target, line } of jobs) {
    const references = JSON.stringify(request.references);
    within(`line ${line}`, () => {
      if (!checked.has(references)) requestContents(request);
      if (!dryRun) checkWritable(target);
    });
    checked.add(references);
  }
}

/** An empty file is no image, and yet the one that it stood for may have been paid for. */
function assertNotEmpty(path: string): void {
  if (statSync(path).size > 0) return;
  throw new QuiverError({
    exit: Exit.conflict,
    code: "IMAGE_DAMAGED",
    message: `${path} is empty`,
    hint: `Nothing was sent. Restore it, or to have it made and paid for anew, first run: ${setAsideCommand(path)}`,
  });
}

/** Makes the images that are not on disk yet. The files themselves are the record of what is done. */
export async function* drawMissing(
  gemini: Gemini,
  runtime: Runtime,
  jobs: ImageJob[],
  run: Run,
): AsyncGenerator<object> {
  const locks: (FileLock | undefined)[] = [];
  try {
    if (!runtime.dryRun) for (const name of lockNames(run, jobs)) locks.push(acquire(runtime, name));
    const found = jobs.map((job) => ({ job, path: existingImage(job.target.path) }));
    const missing = found.flatMap(({ job, path }) => (path ? [] : job));
    for (const { path } of found) if (path) assertNotEmpty(path);
    checkJobs(runtime, missing);
    const doneBefore = jobs.length - missing.length;
    if (runtime.dryRun) runtime.notice(`${missing.length} images would be made, and ${doneBefore} are done.`);
    for (const { job, path } of found) {
      if (path && !runtime.dryRun)
        yield { line: job.line, path, ...describeImage(readFileSync(path)), skipped: true };
    }
    yield* drawSeries(gemini, runtime, missing, {
      doneBefore,
      resumable: true,
      again: "The same command then makes only what is missing.",
    });
  } finally {
    for (const lock of locks) lock?.release();
  }
}
