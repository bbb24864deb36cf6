// The rule for every Gemini executable: once a reply has arrived, no fault of ours discards it, and no hint
// says to pay for it again. Bytes go through `savePaidFile`, and an error after a reply through `afterReply`.
import { readFileSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import type { Runtime } from "../../state/runtime.ts";

export interface SaveOptions {
  /** What the reply called it. Used only where the bytes are of no format that we know. */
  mimeType?: string;
  /** Replace the file at exactly the path given. A file under any other name is never replaced. */
  force?: boolean;
  /** Where a file of that name holds these very bytes, return it: for results that can be fetched twice. */
  reuseIdentical?: boolean;
}

export interface FileName {
  /** As the user gave it, with or without an extension. */
  wanted: string;
  stem: string;
  /** The one that the content calls for, with its dot. */
  extension: string;
}

function writeUnderFreeName(
  bytes: Uint8Array,
  stem: string,
  extension: string,
  options: SaveOptions,
): string {
  for (let number = 1; ; number++) {
    const path = number === 1 ? stem + extension : `${stem}-${number}${extension}`;
    const present = statSync(path, { throwIfNoEntry: false });
    if (options.reuseIdentical && present?.size === bytes.length && readFileSync(path).equals(bytes))
      return path;
    if (present && !(options.force && present.isFile() && number === 1)) continue;
    try {
      writeOutputFile(path, bytes, { force: present !== undefined });
      return path;
    } catch (error) {
      if (!(error instanceof QuiverError && error.code === "FILE_EXISTS")) throw error;
    }
  }
}

/**
 * Writes what is paid for, as near to its name as it can: with a number where the name is taken, and in
 * another folder where that one fails. It says when it departs, and returns the path.
 */
export function savePaidFile(
  runtime: Runtime,
  bytes: Uint8Array,
  { wanted, stem, extension }: FileName,
  options: SaveOptions,
): string {
  const otherPlaces = [".", join(runtime.settings.stateDir, "rescued"), tmpdir()].map((folder) =>
    join(folder, basename(stem).slice(0, 60)),
  );
  let failure: unknown;
  for (const place of [stem, ...otherPlaces]) {
    try {
      const force = options.force && place + extension === wanted;
      const path = writeUnderFreeName(bytes, place, extension, { ...options, force });
      const reasons = [
        stem !== wanted && stem + extension !== wanted && `the model sent ${options.mimeType}`,
        failure !== undefined && messageOf(failure),
        path !== place + extension && `${place + extension} exists`,
      ].filter(Boolean);
      if (reasons.length > 0) runtime.notice(`Saved as ${path}, not ${wanted}: ${reasons.join("; ")}.`);
      return path;
    } catch (error) {
      failure ??= error;
    }
  }
  const kind = options.mimeType?.match(/^(audio|video)\//)?.[1] ?? "image";
  throw new QuiverError({
    exit: Exit.failed,
    code: `${kind.toUpperCase()}_NOT_SAVED`,
    message: `the ${kind} could not be saved anywhere: ${messageOf(failure)}`,
    hint: "Free some disk space before you ask for anything more.",
    cause: failure,
  });
}

const ASK_FOR_THE_REST = "Ask only for what is missing.";

/** Hints of these kinds say to repeat the command. Any other names a fix, which still has to be made. */
function advisesRepeating({ exit, code }: QuiverError): boolean {
  if (exit === Exit.failed) return !/^(STATE_|SCHEMA_MISMATCH)|_NOT_SAVED$/.test(code);
  return exit === Exit.interrupted || (exit === Exit.later && code !== "DAILY_QUOTA");
}

/** A failure that came after some of a reply, which has been shown. `next` says how to get the rest. */
export function afterReply(error: QuiverError, next?: string): QuiverError {
  if (!advisesRepeating(error))
    return next ? error.with({ hint: `${error.hint} ${next}`, retryable: false }) : error;
  const hint = `What arrived is kept, and the same command would pay for it twice. ${next ?? ASK_FOR_THE_REST}`;
  return error.with({ hint, retryable: false });
}
