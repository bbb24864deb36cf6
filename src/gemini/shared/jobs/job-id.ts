import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { shellCall } from "../../../base/shell.ts";
import { type Backend, backendWords } from "../../client/backend.ts";
import type { GeminiOptions } from "../../client/gemini.ts";
import type { JobEntry } from "./journal.ts";

/** The last part of a job's resource name, which is all that commands print and need. */
export function parseJobId(text: string): string {
  const id = text.trim().replace(/^(.*\/)?(batches|batchPredictionJobs|interactions)\//, "");
  if (/^[\w-][\w.=-]*$/.test(id)) return id;
  throw usageError(`${JSON.stringify(text)} is not a job id`, "Copy the id from the `list` command.");
}

/** A job is looked for where it was started, as far as no flag names another place. */
export function whereStarted(entry: JobEntry | undefined, options: GeminiOptions): GeminiOptions {
  const backend = options.backend ?? (options.project || options.location ? "vertex" : entry?.backend);
  if (!entry || backend !== entry.backend) return options;
  const { project = entry.project ?? undefined, location = entry.location ?? undefined } = options;
  return { ...options, backend, project, location };
}

export function isNotFound(error: unknown): error is QuiverError {
  return error instanceof QuiverError && error.exit === Exit.notFound;
}

/** A command on one job, for a hint. `given` are the user's own flags, which a job from elsewhere needs again. */
export function jobCommand(command: string[], operands: string[], flags: string[], given: GeminiOptions) {
  return shellCall(command, operands, [...flags, ...backendWords(given)]);
}

/** For what can be done only once a job has ended. */
export function notEndedError(message: string, wait: string): QuiverError {
  return new QuiverError({
    exit: Exit.later,
    code: "STILL_RUNNING",
    message,
    hint: `Wait for it with: ${wait}`,
  });
}

/** Deleting a job does not stop it: it would go on, and be billed, with no way to reach it. */
export function stillRunningConflict(id: string, wait: string, cancel: string): QuiverError {
  return new QuiverError({
    exit: Exit.conflict,
    code: "STILL_RUNNING",
    message: `${id} has not ended`,
    hint: `Wait for it with: ${wait}, or stop it with: ${cancel}`,
  });
}

/** Google has dropped a job of ours. To another key or project a job would only look as if it had. */
export function isDropped(error: unknown, entry: JobEntry | undefined, backend: Backend): boolean {
  return isNotFound(error) && entry?.account === backend.account;
}

/** How Google refuses to cancel a job that has ended. */
export function isRefusedForState(error: unknown): boolean {
  return error instanceof QuiverError && (error.exit === Exit.usage || error.exit === Exit.conflict);
}
