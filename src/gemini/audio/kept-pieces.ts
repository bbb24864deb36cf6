import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../../base/digest.ts";
import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { writeOutputFile } from "../../base/files/output-file.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import { FileLock } from "../../state/file-lock.ts";
import type { Runtime } from "../../state/runtime.ts";
import { stateFolder, tooNewError } from "../../state/state-folder.ts";

const VERSION = 1;
const FORMAT_FILE = "format.json";

export interface ResumeOptions {
  resume: boolean;
  restart: boolean;
}

function versionOf(folder: string): number | undefined {
  const path = join(folder, FORMAT_FILE);
  const format = existsSync(path) ? tryParseJson(readFileSync(path, "utf8")) : undefined;
  return isRecord(format) && typeof format.version === "number" ? format.version : undefined;
}

/** The file name of a piece: a digest of all that decides its content. */
export function pieceName(request: unknown, extension: string): string {
  return `${digest(JSON.stringify(request)).slice(0, 32)}.${extension}`;
}

/** The paid pieces of one long run, each a file in the state folder until the whole is delivered. */
export class KeptPieces {
  readonly folder: string;
  private readonly runtime: Runtime;
  private readonly names: readonly string[];
  private readonly lock: FileLock;

  /** `run` identifies the run, and `names` are the pieces that it needs. Only one process can have it open. */
  constructor(runtime: Runtime, run: string, names: readonly string[], { resume, restart }: ResumeOptions) {
    if (resume && restart) throw usageError("--resume and --restart contradict each other", "Give one.");
    const key = digest(run).slice(0, 16);
    const lock = FileLock.tryAcquire(runtime.settings, `audio-${key}`);
    if (!lock) {
      throw new QuiverError({
        exit: Exit.conflict,
        code: "ALREADY_RUNNING",
        message: "another gen-audio is making the same output",
        hint: "Wait for it to end. Nothing was paid for here.",
      });
    }
    this.lock = lock;
    this.runtime = runtime;
    this.names = names;
    this.folder = stateFolder(runtime.settings, "audio", key);
    const version = versionOf(this.folder) ?? VERSION;
    if (version > VERSION) throw tooNewError(this.folder, version, VERSION);
    if (restart) for (const name of names) rmSync(this.path(name), { force: true });
    writeOutputFile(this.path(FORMAT_FILE), JSON.stringify({ version: VERSION }), { force: true });
    if (resume) this.adopt();
    else if (this.count > 0) {
      throw new QuiverError({
        exit: Exit.conflict,
        code: "UNFINISHED",
        message: `an earlier run paid for ${this.count} of these ${names.length} pieces`,
        hint: "Add --resume to pay only for the rest, or --restart to pay for all of them again.",
      });
    }
  }

  get count(): number {
    return this.names.filter((name) => this.has(name)).length;
  }

  path(name: string): string {
    return join(this.folder, name);
  }

  has(name: string): boolean {
    return existsSync(this.path(name));
  }

  /** A failure of the run, with how to go on where anything is kept. */
  stopped(error: unknown): unknown {
    const kept = this.count;
    if (!(error instanceof QuiverError) || kept === 0) return error;
    const pieces = this.names.length;
    const next = `${kept} of ${pieces} pieces are kept: add --resume to the command to pay only for the rest.`;
    const fields = { ...error.fields, pieces, kept, folder: this.folder };
    return error.with({ hint: `${error.hint} ${next}`, retryable: false, fields });
  }

  /** Frees the run. Its pieces stay, unless the whole was delivered. */
  close(delivered: boolean): void {
    if (delivered || readdirSync(this.folder).every((name) => name === FORMAT_FILE))
      rmSync(this.folder, { recursive: true, force: true });
    this.lock.release();
  }

  /** Takes over the same pieces from stopped runs, so that a resumed run may write somewhere else. */
  private adopt(): void {
    const { settings } = this.runtime;
    const root = stateFolder(settings, "audio");
    for (const key of readdirSync(root)) {
      const found = this.names.filter((name) => !this.has(name) && existsSync(join(root, key, name)));
      if (found.length === 0 || versionOf(join(root, key)) !== VERSION) continue;
      const lock = FileLock.tryAcquire(settings, `audio-${key}`);
      if (!lock) continue;
      for (const name of new Set(found)) renameSync(join(root, key, name), this.path(name));
      lock.release();
    }
    this.runtime.notice(`${this.count} of ${this.names.length} pieces are kept from an earlier run.`);
  }
}
