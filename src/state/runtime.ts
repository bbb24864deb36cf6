import { Exit, QuiverError } from "../base/error.ts";
import type { Settings } from "./settings.ts";

export interface Progress {
  done?: number;
  total?: number;
  /** Print at once, as before a long wait, and not at the next regular line. */
  now?: boolean;
}

/** All that a core knows of the process it runs in. */
export interface Runtime {
  readonly settings: Settings;
  /** Aborts on Ctrl-C and SIGTERM, with a QuiverError as its reason. */
  readonly signal: AbortSignal;
  /** `--timeout`, where the user gave it. */
  readonly timeoutMs: number | undefined;
  readonly dryRun: boolean;
  /** Something the user should know that is not a result. */
  notice(message: string): void;
  /** What is going on now. Cheap to call: the latest is printed every few seconds. */
  progress(status: string, progress?: Progress): void;
}

/** The read-only guard. Commands declared as writes pass it unasked; call it where only a flag writes. */
export function assertWritable({ settings, dryRun }: Runtime, action: string): void {
  if (dryRun || !settings.isOn("QUIVER_READ_ONLY")) return;
  throw new QuiverError({
    exit: Exit.refused,
    code: "READ_ONLY",
    message: `${action} makes a remote change, and ${settings.find("QUIVER_READ_ONLY")?.source} forbids that`,
    hint: "Nothing was sent. Ask the user whether to unset QUIVER_READ_ONLY; --dry-run shows the request.",
  });
}
