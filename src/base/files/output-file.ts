import { basename, dirname, join } from "node:path";
import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from "#platform/fs.ts";
import { Exit, messageOf, QuiverError, systemCode, usageError } from "../error.ts";

export interface OutputOptions {
  /** Replace a file that is already there. */
  force?: boolean;
  /** Permission bits. A replaced file keeps its own unless these are given. */
  mode?: number;
}

const unfinished = new Set<OutputFile>();

function existsError(path: string): QuiverError {
  return new QuiverError({
    exit: Exit.conflict,
    code: "FILE_EXISTS",
    message: `${path} already exists`,
    hint: "Choose another name, or add --force to replace it.",
  });
}

/** A file that appears whole or not at all. Open it before costly work: opening proves it can be written. */
export class OutputFile {
  readonly path: string;
  private readonly draft: string;
  private readonly force: boolean;
  private readonly descriptor: number;
  private open = true;

  constructor(path: string, { force = false, mode }: OutputOptions = {}) {
    this.path = path;
    this.force = force;
    const suffix = Math.random().toString(36).slice(2, 10);
    this.draft = join(dirname(path), `.${basename(path).slice(0, 60)}.${suffix}.part`);
    try {
      const present = statSync(path, { throwIfNoEntry: false });
      if (present && !present.isFile()) throw new Error("it is not a regular file");
      if (present && !force) throw existsError(path);
      mkdirSync(dirname(path), { recursive: true });
      this.descriptor = openSync(this.draft, "wx", mode ?? present?.mode ?? 0o666);
    } catch (error) {
      if (error instanceof QuiverError) throw error;
      throw usageError(`cannot write ${path}: ${messageOf(error)}`, "Choose a file in a writable folder.");
    }
    unfinished.add(this);
  }

  write(content: string | Uint8Array): void {
    writeFileSync(this.descriptor, content);
  }

  /** Writes over the first bytes, for a header that states the size of what follows. */
  rewriteStart(header: Uint8Array): void {
    writeSync(this.descriptor, header, 0, header.length, 0);
  }

  /** Puts the file in place, under `path` if the content called for another name. May be tried again. */
  commit(path = this.path): void {
    if (this.open) fsyncSync(this.descriptor);
    this.close();
    if (this.force) renameSync(this.draft, path);
    else this.claim(path);
    this.discard();
  }

  /** Drops whatever is not committed. Safe to call at any time, and more than once. */
  discard(): void {
    this.close();
    rmSync(this.draft, { force: true });
    unfinished.delete(this);
  }

  /** A link fails where the name is taken, which a rename does not. Some file systems have no links. */
  private claim(path: string): void {
    try {
      linkSync(this.draft, path);
    } catch (error) {
      if (systemCode(error) === "EEXIST" || existsSync(path)) throw existsError(path);
      renameSync(this.draft, path);
    }
  }

  private close(): void {
    if (this.open) closeSync(this.descriptor);
    this.open = false;
  }
}

export function writeOutputFile(path: string, content: string | Uint8Array, options?: OutputOptions): void {
  const file = new OutputFile(path, options);
  try {
    file.write(content);
    file.commit();
  } finally {
    file.discard();
  }
}

/** Called as the process ends, so that a failure or Ctrl-C leaves no drafts behind. */
export function discardUnfinishedFiles(): void {
  for (const file of unfinished) file.discard();
}
