import { closeSync, existsSync, openSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import type * as z from "zod/mini";
import { Exit, messageOf, QuiverError } from "../base/error.ts";
import { pause } from "../base/time.ts";
import type { Settings } from "./settings.ts";
import { PRIVATE_FILE, stateError, stateFolder } from "./state-folder.ts";

export interface StoreSchema {
  /** The file is `<name>.db` in the state folder. One area's long write then never holds up another's. */
  name: string;
  /** SQL, oldest first. The count applied is the file's version, so released steps never change. */
  migrations: readonly string[];
}

const BUSY_TIMEOUT_MS = 30_000;

/** A SQLite database in the state folder, safe for many processes at once. */
export class Store {
  private readonly database: DatabaseSync;
  private readonly path: string;
  private readonly statements = new Map<string, StatementSync>();

  static open(settings: Settings, schema: StoreSchema): Store {
    return Store.openIn(stateFolder(settings), schema);
  }

  /** A store in another folder, for state that belongs to a workspace. */
  static openIn(folder: string, schema: StoreSchema): Store {
    const path = join(folder, `${schema.name}.db`);
    try {
      // SQLite gives its WAL files the mode of the database, so that is set first. Closing a descriptor
      // drops this process's locks on the file, so one that exists is left alone.
      if (!existsSync(path)) closeSync(openSync(path, "a", PRIVATE_FILE));
      return new Store(path, schema);
    } catch (error) {
      throw error instanceof QuiverError ? error : stateError(path, error);
    }
  }

  /** An empty store that lasts for this process, for work that can go on without the state folder. */
  static inMemory(schema: StoreSchema): Store {
    // SQLite keeps a nameless database in memory, and spills it to a temporary file if it grows large.
    return new Store("", schema);
  }

  private constructor(path: string, { migrations }: StoreSchema) {
    this.path = path;
    this.database = new DatabaseSync(path);
    this.database.exec(
      `PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON`,
    );
    if (this.version() !== migrations.length) this.migrate(migrations);
  }

  /** Returns how many rows changed. */
  run(sql: string, ...values: SQLInputValue[]): number {
    return Number(this.guard(() => this.statement(sql).run(...values)).changes);
  }

  get<T>(row: z.ZodMiniType<T>, sql: string, ...values: SQLInputValue[]): T | undefined {
    const found = this.guard(() => this.statement(sql).get(...values));
    return found === undefined ? undefined : row.parse(found);
  }

  all<T>(row: z.ZodMiniType<T>, sql: string, ...values: SQLInputValue[]): T[] {
    return this.guard(() => this.statement(sql).all(...values)).map((found) => row.parse(found));
  }

  exec(sql: string): void {
    this.guard(() => this.database.exec(sql));
  }

  /** Runs synchronous `work` under the write lock, all or nothing. Inside another, it joins that one. */
  transaction<T>(work: () => T): T {
    if (this.database.isTransaction) return work();
    this.exec("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.database.isTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    this.database.close();
  }

  private statement(sql: string): StatementSync {
    const statement = this.statements.get(sql) ?? this.database.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }

  private guard<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw stateError(this.path, error);
    }
  }

  private version(): number {
    return Number(this.statement("PRAGMA user_version").get()?.user_version);
  }

  private migrate(migrations: readonly string[]): void {
    this.useWriteAheadLog();
    this.transaction(() => {
      const version = this.version();
      if (version > migrations.length) {
        throw new QuiverError({
          exit: Exit.conflict,
          code: "STATE_TOO_NEW",
          message: `${this.path} has version ${version}, and this release reads up to ${migrations.length}`,
          hint: "Upgrade this skill, or set QUIVER_STATE_DIR to another folder.",
        });
      }
      for (const step of migrations.slice(version)) this.exec(step);
      this.exec(`PRAGMA user_version = ${migrations.length}`);
    });
  }

  /** Changing the journal mode ignores the busy timeout, and first runs often start side by side. */
  private useWriteAheadLog(): void {
    for (const deadline = Date.now() + BUSY_TIMEOUT_MS; ; pause(10)) {
      try {
        this.database.exec("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL");
        return;
      } catch (error) {
        if (!messageOf(error).includes("locked") || Date.now() > deadline) throw error;
      }
    }
  }
}
