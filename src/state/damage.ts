import { closeSync, existsSync, openSync, readdirSync, readSync, renameSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { Exit, messageOf, QuiverError } from "../base/error.ts";
import { SET_ASIDE, STATE_UNAVAILABLE, setAsideName, stateError } from "./state-folder.ts";

export const BUSY_TIMEOUT_MS = 30_000;

const SQLITE_CORRUPT = 11;
const SQLITE_NOTADB = 26;
/** The last bit gives the byte order of the checksums. */
const WAL_MAGIC = [0x377f0682, 0x377f0683];

/** Whether an error of SQLite's is about what a file holds, and not about the disk or a lock. */
export function showsDamage(error: unknown): boolean {
  const code = error instanceof Error && "errcode" in error ? Number(error.errcode) & 0xff : undefined;
  if (code === SQLITE_CORRUPT || code === SQLITE_NOTADB) return true;
  return /^(no such (table|column)|unsupported file format)/.test(messageOf(error));
}

/** SQLite passes over a write-ahead log that it does not recognise, and with it the latest changes. */
function hasForeignLog(path: string): boolean {
  let descriptor: number;
  try {
    descriptor = openSync(`${path}-wal`, "r");
  } catch {
    return false;
  }
  try {
    const header = Buffer.alloc(4);
    const length = readSync(descriptor, header);
    return length === header.length && !WAL_MAGIC.includes(header.readUInt32BE());
  } finally {
    closeSync(descriptor);
  }
}

/** Damage that SQLite would take for an empty or an older database. */
export function evidentLoss(path: string): string | undefined {
  if (statSync(path).size === 0) return "it is empty";
  return hasForeignLog(path)
    ? `${basename(path)}-wal, which held its latest changes, is unreadable`
    : undefined;
}

/** Tells a file from another that has since taken its name. */
export function inodeOf(path: string): bigint | undefined {
  return statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
}

/** The latest file that was set aside from `path` and is still there, and when that was. */
export function lastSetAside(path: string): { path: string; time: number } | undefined {
  const prefix = basename(path) + SET_ASIDE;
  const times = readdirSync(dirname(path))
    .filter((name) => name.startsWith(prefix))
    .map((name) => Number(name.slice(prefix.length)))
    .filter(Number.isInteger);
  const time = Math.max(...times);
  return times.length > 0 ? { path: `${path}${SET_ASIDE}${time}`, time } : undefined;
}

/**
 * Renames a database and its log, unless `path` has stopped being the file `inode`: processes that find
 * the same damage take turns, and only the first moves anything. Returns the new name.
 */
export function setAside(path: string, inode: bigint | undefined): string | undefined {
  let lock: DatabaseSync | undefined;
  try {
    lock = new DatabaseSync(join(dirname(path), ".set-aside.lock"));
    lock.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE`);
    const present = ["-wal", "-shm", ""].filter((suffix) => existsSync(path + suffix));
    if (inodeOf(path) !== inode) return undefined;
    const name = setAsideName(path);
    for (const suffix of present) renameSync(path + suffix, name + suffix);
    return name;
  } catch (error) {
    throw stateError(path, error);
  } finally {
    lock?.close();
  }
}

/** A database that cannot be trusted. What to do about it depends on what it holds, so its owner gives the hint. */
export class DamagedStore extends QuiverError {
  readonly path: string;
  private readonly inode: bigint | undefined;

  constructor(path: string, inode: bigint | undefined, cause: unknown) {
    super({
      exit: Exit.failed,
      code: STATE_UNAVAILABLE,
      message: `${path} is damaged: ${messageOf(cause).replace(/\s+/g, " ").slice(0, 120)}`,
      hint: "Restore it from a backup.",
      fields: { damaged: path },
      cause,
    });
    this.path = path;
    this.inode = inode;
  }

  /** Returns the file's new name, or undefined where another process was first. */
  setAside(): string | undefined {
    return setAside(this.path, this.inode);
  }
}

/** Lets `read` take what it can from a damaged database. It ends quietly at the first thing that fails. */
export function salvage(path: string, read: (database: DatabaseSync) => void): void {
  let database: DatabaseSync | undefined;
  try {
    database = new DatabaseSync(path, { readOnly: true });
    read(database);
  } catch {
    // The damage has been reported, and the file is kept.
  } finally {
    database?.close();
  }
}
