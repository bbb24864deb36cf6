import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  linkSync,
  openSync,
  renameSync,
  rmSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import type * as z from "zod/mini";
import { QuiverError } from "../base/error.ts";
import { BUSY_TIMEOUT_MS, DamagedStore, evidentLoss, inodeOf, setAside, showsDamage } from "./damage.ts";
import type { Settings } from "./settings.ts";
import { isAbsent, PRIVATE_FILE, stateError, stateFolder, tooNewError } from "./state-folder.ts";

export interface StoreSchema {
  /** The file is `<name>.db` in the state folder. One area's long write then never holds up another's. */
  name: string;
  /** SQL, oldest first. The count applied is the file's version, so released steps never change. */
  migrations: readonly string[];
}

/** Acts on damage wherever it comes to light, and returns the error that says how to go on. */
export type OnDamage = (damage: DamagedStore) => DamagedStore;

const UNREADABLE_ROW = "a row is not as it was written";

/**
 * Makes a database under another name and links it into place. So one that is there has its tables, and an
 * empty file is known to have lost them.
 */
function create(path: string, { migrations }: StoreSchema): void {
  // The log of a database that someone removed would be replayed into the new one.
  if (existsSync(`${path}-wal`)) setAside(path, undefined);
  const draft = `${path}.${Math.random().toString(36).slice(2, 10)}.part`;
  try {
    // SQLite gives its WAL files the mode of the database.
    closeSync(openSync(draft, "wx", PRIVATE_FILE));
    const database = new DatabaseSync(draft);
    try {
      database.exec(`PRAGMA journal_mode = MEMORY; PRAGMA auto_vacuum = INCREMENTAL;
        BEGIN; ${migrations.join(";")}; PRAGMA user_version = ${migrations.length}; COMMIT;
        PRAGMA journal_mode = WAL`);
    } finally {
      database.close();
    }
    try {
      linkSync(draft, path);
    } catch {
      // Either another process was first, or this file system has no links.
      if (isAbsent(path)) renameSync(draft, path);
    }
  } finally {
    for (const suffix of ["", "-wal", "-shm"]) rmSync(draft + suffix, { force: true });
  }
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Where the folder cannot be written, as in a sandbox, a database can still be read. */
function connectReadOnly(path: string): DatabaseSync {
  // SQLite reads through a log that is there. Where there is none it would make one, unless told not to.
  const query = isAbsent(`${path}-wal`) ? "?immutable=1" : "";
  return new DatabaseSync(`file:${path.replace(/[%?#]/g, encodeURIComponent)}${query}`, { readOnly: true });
}

/** A SQLite database in the state folder, safe for many processes at once. */
export class Store {
  readonly path: string;
  readonly writable: boolean;
  private readonly database: DatabaseSync;
  private readonly inode: bigint | undefined;
  private readonly onDamage: OnDamage;
  private readonly statements = new Map<string, StatementSync>();
  private damage: DamagedStore | undefined;

  static open(settings: Settings, schema: StoreSchema, onDamage?: OnDamage): Store {
    return Store.openIn(stateFolder(settings), schema, onDamage);
  }

  /** A store in another folder, for state that belongs to a workspace. */
  static openIn(folder: string, schema: StoreSchema, onDamage: OnDamage = (damage) => damage): Store {
    const path = join(folder, `${schema.name}.db`);
    try {
      if (isAbsent(path)) create(path, schema);
      const inode = inodeOf(path);
      // Looked at before SQLite opens the file, since it deletes a log that it has no use for.
      const loss = evidentLoss(path);
      if (loss) throw onDamage(new DamagedStore(path, inode, loss));
      return new Store(path, inode, schema, onDamage);
    } catch (error) {
      throw error instanceof QuiverError ? error : stateError(path, error);
    }
  }

  /** An empty store that lasts for this process, for work that can go on without the state folder. */
  static inMemory(schema: StoreSchema): Store {
    // SQLite keeps a nameless database in memory, and spills it to a temporary file if it grows large.
    return new Store("", undefined, schema, (damage) => damage);
  }

  private constructor(path: string, inode: bigint | undefined, schema: StoreSchema, onDamage: OnDamage) {
    this.path = path;
    this.inode = inode;
    this.onDamage = onDamage;
    this.writable = path === "" || isWritable(dirname(path));
    this.database = this.writable ? new DatabaseSync(path) : connectReadOnly(path);
    this.exec(
      `PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON`,
    );
    if (this.version() !== schema.migrations.length) this.migrate(schema);
  }

  /** Returns how many rows changed. */
  run(sql: string, ...values: SQLInputValue[]): number {
    return Number(this.guard(() => this.statement(sql).run(...values)).changes);
  }

  get<T>(row: z.ZodMiniType<T>, sql: string, ...values: SQLInputValue[]): T | undefined {
    const found = this.guard(() => this.statement(sql).get(...values));
    return found === undefined ? undefined : this.decode(() => row.parse(found));
  }

  all<T>(row: z.ZodMiniType<T>, sql: string, ...values: SQLInputValue[]): T[] {
    const rows = this.guard(() => this.statement(sql).all(...values));
    return this.decode(() => rows.map((found) => row.parse(found)));
  }

  exec(sql: string): void {
    this.guard(() => this.database.exec(sql));
  }

  /** Runs `parse` on something that was read from this store. If it fails, the store is damaged. */
  decode<T>(parse: () => T): T {
    try {
      return parse();
    } catch {
      throw this.damaged(UNREADABLE_ROW);
    }
  }

  /** Runs synchronous `work` under the write lock, all or nothing. Inside another, it joins that one. */
  transaction<T>(work: () => T): T {
    if (this.database.isTransaction) return work();
    if (this.path && inodeOf(this.path) !== this.inode) throw this.damaged("it was moved while in use");
    this.exec("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.database.isTransaction) this.database.exec("ROLLBACK");
      throw error;
    }
  }

  /** Moves what has been saved into the database file. A log that is cut short cannot be told from a whole one. */
  checkpoint(): void {
    this.exec("PRAGMA wal_checkpoint(TRUNCATE)");
  }

  /**
   * Reads the whole file, and throws unless its structure holds and each value has its column's type.
   * `faults` are queries that find no row in a sound store.
   */
  verify(...faults: string[]): void {
    const first = (sql: string) => this.guard(() => this.statement(sql).get());
    const report = first("PRAGMA integrity_check(1)")?.integrity_check;
    if (report !== "ok") throw this.damaged(report);
    const mistyped = this.guard(() =>
      this.statement(
        `SELECT format('SELECT 1 FROM "%w" WHERE %s', t.name,
           group_concat(format('typeof("%w") NOT IN (%Q, ''null'')', c.name, lower(c.type)), ' OR ')) AS sql
         FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table' AND c.type != '' GROUP BY t.name`,
      ).all(),
    );
    if ([...mistyped.map(({ sql }) => String(sql)), ...faults].some(first))
      throw this.damaged(UNREADABLE_ROW);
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
    if (this.damage) throw this.damage;
    try {
      return work();
    } catch (error) {
      throw showsDamage(error) ? this.damaged(error) : stateError(this.path, error);
    }
  }

  /** From here on the store refuses all work: its file may have been set aside. */
  private damaged(cause: unknown): DamagedStore {
    this.damage ??= this.onDamage(new DamagedStore(this.path, this.inode, cause));
    return this.damage;
  }

  private version(): number {
    return Number(this.guard(() => this.statement("PRAGMA user_version").get())?.user_version);
  }

  private migrate({ migrations }: StoreSchema): void {
    if (this.path && this.version() < 1) throw this.damaged("it has lost its tables");
    this.transaction(() => {
      const version = this.version();
      if (version > migrations.length) throw tooNewError(this.path, version, migrations.length);
      for (const step of migrations.slice(version)) this.exec(step);
      this.exec(`PRAGMA user_version = ${migrations.length}`);
    });
  }
}
