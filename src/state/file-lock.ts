import { copyFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { messageOf } from "../base/error.ts";
import { showsDamage } from "./damage.ts";
import type { Settings } from "./settings.ts";
import { setAsideName, stateError, stateFolder } from "./state-folder.ts";

/**
 * A lock between processes that the kernel frees when its holder dies, however it dies. Unlike a process
 * id it cannot be reused or belong to another container. Node has no `flock`, so it is SQLite's write
 * lock on an empty file. The file stays: deleting it would let two processes lock one name.
 */
export class FileLock {
  private readonly database: DatabaseSync;

  /** Takes the lock, or returns undefined where it is held, even by this process. `name` is a file name. */
  static tryAcquire(settings: Settings, name: string): FileLock | undefined {
    const path = join(stateFolder(settings, "locks"), name);
    try {
      try {
        return FileLock.take(path);
      } catch (error) {
        if (!showsDamage(error)) throw error;
        // It is emptied in place: under a new file, a process that holds the old one would go unseen.
        copyFileSync(path, setAsideName(path));
        truncateSync(path);
        return FileLock.take(path);
      }
    } catch (error) {
      throw stateError(path, error);
    }
  }

  private static take(path: string): FileLock | undefined {
    const database = new DatabaseSync(path);
    try {
      database.exec("PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE");
      return new FileLock(database);
    } catch (error) {
      database.close();
      if (messageOf(error).includes("locked")) return undefined;
      throw error;
    }
  }

  private constructor(database: DatabaseSync) {
    this.database = database;
    // A lock that nothing refers to would be freed by the garbage collector.
    held.add(this);
  }

  release(): void {
    if (held.delete(this)) this.database.close();
  }
}

const held = new Set<FileLock>();
