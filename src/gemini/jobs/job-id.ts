import { Exit, QuiverError, usageError } from "../../base/error.ts";
import type { Backend } from "../backend.ts";
import type { GeminiOptions } from "../gemini.ts";
import type { JobEntry } from "./journal.ts";

/** The last part of a job's resource name, which is all that commands print and need. */
export function parseJobId(text: string): string {
  const id = text.trim().replace(/^(.*\/)?(batches|batchPredictionJobs|interactions)\//, "");
  if (/^[\w-][\w.=-]*$/.test(id)) return id;
  throw usageError(`${JSON.stringify(text)} is not a job id`, "Copy the id from the `list` command.");
}

/** A job is looked for where it was started, unless a flag names another place. */
export function whereStarted(entry: JobEntry | undefined, options: GeminiOptions): GeminiOptions {
  if (!entry || options.backend || options.project || options.location) return options;
  const { backend, project, location } = entry;
  return { ...options, backend, project: project ?? undefined, location: location ?? undefined };
}

export function isNotFound(error: unknown): error is QuiverError {
  return error instanceof QuiverError && error.exit === Exit.notFound;
}

/** Deleting a job does not stop it: it would go on, and be billed, with no way to reach it. */
export function stillRunningConflict(program: string, id: string): QuiverError {
  return new QuiverError({
    exit: Exit.conflict,
    code: "STILL_RUNNING",
    message: `${id} has not ended`,
    hint: `Wait for it with: ${program} wait ${id}, or stop it with: ${program} cancel ${id}`,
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
