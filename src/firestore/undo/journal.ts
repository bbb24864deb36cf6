import { join } from "node:path";
import * as z from "zod/mini";
import { Exit, notFoundError, QuiverError, usageError } from "../../base/error.ts";
import { MIB } from "../../base/files/input-file.ts";
import { shellCommand } from "../../base/shell.ts";
import { DAY } from "../../base/time.ts";
import { DamagedStore, lastSetAside } from "../../state/damage.ts";
import type { Settings } from "../../state/settings.ts";
import { isAbsent, isSandboxed, STATE_UNAVAILABLE } from "../../state/state-folder.ts";
import { Store, type StoreSchema } from "../../state/store.ts";
import type { Firestore } from "../client/connection.ts";
import { generateId } from "../shared/paths.ts";
import type { Document } from "../shared/wire.ts";
import { UndoLog } from "./log.ts";
import { copyWholeEntries } from "./salvage.ts";

export const KEPT_FOR_MS = 7 * DAY;
const DEFAULT_CAP_MIB = 512;
const ID_LENGTH = 10;
const PATHS_AT_ONCE = 1000;

const SCHEMA: StoreSchema = {
  name: "undo",
  migrations: [
    `CREATE TABLE entries (
       key INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, command TEXT NOT NULL, undoes TEXT,
       endpoint TEXT NOT NULL, project TEXT NOT NULL, database TEXT NOT NULL,
       created_ms INTEGER NOT NULL, since TEXT NOT NULL, bytes INTEGER NOT NULL DEFAULT 0);
     CREATE INDEX entries_by_age ON entries (created_ms);
     CREATE INDEX entries_by_undone ON entries (undoes) WHERE undoes IS NOT NULL;
     CREATE TABLE changes (
       entry INTEGER NOT NULL REFERENCES entries ON DELETE CASCADE, path TEXT NOT NULL, change TEXT NOT NULL,
       PRIMARY KEY (entry, path))`,
  ],
};

const entryRow = z.object({
  key: z.number(),
  id: z.string(),
  since: z.string(),
  endpoint: z.string(),
  project: z.string(),
  database: z.string(),
});

const pathRow = z.object({ path: z.string() });
const documentRow = z.object({ document: z.string() });
const foundRow = z.object({ found: z.number() });

const historyRow = z.object({
  id: z.string(),
  created_ms: z.number(),
  command: z.string(),
  documents: z.number(),
  undone_by: z.nullable(z.string()),
});

function capBytes(settings: Settings): number {
  const setting = settings.find("QUIVER_UNDO_MAX_MB");
  const mebibytes = Number(setting?.value ?? DEFAULT_CAP_MIB);
  if (mebibytes > 0) return mebibytes * MIB;
  throw usageError(
    `${setting?.source} is not a size`,
    `Set it to a number of MiB, such as ${DEFAULT_CAP_MIB}.`,
  );
}

/** Says what a journal that cannot be written means for the write that needed it. */
export function journalFault(error: unknown): unknown {
  if (!(error instanceof QuiverError) || error.code !== STATE_UNAVAILABLE) return error;
  const otherwise =
    error instanceof DamagedStore || isSandboxed(error) ? "" : " Or ask the user about --no-undo.";
  return error.with({
    exit: Exit.refused,
    code: "UNDO_UNAVAILABLE",
    hint: `The write was not sent, since it could not be undone. ${error.hint}${otherwise}`,
  });
}

/** No write waits on a damaged journal: a new one takes its place, with every entry that is still whole. */
function replaceDamaged(settings: Settings, damage: DamagedStore): DamagedStore {
  const hint = "A new journal is in place, so the command can be run again.";
  const name = damage.setAside();
  if (name === undefined) return damage.with({ hint });
  const kept = copyWholeEntries(name, Store.open(settings, SCHEMA));
  return damage.with({
    message: `${damage.message}. It is set aside as ${name}, and ${kept} of its undo ids still work`,
    hint,
  });
}

/** The record of one database's undoable commands. */
export class UndoJournal {
  private opened: Store | undefined;
  private readonly firestore: Firestore;
  private readonly cap: number;

  /** For looking only. It makes no file, so it works with a read-only home. */
  static forReading(firestore: Firestore): UndoJournal {
    const absent = isAbsent(join(firestore.runtime.settings.stateDir, `${SCHEMA.name}.db`));
    return new UndoJournal(firestore, absent ? Store.inMemory(SCHEMA) : undefined);
  }

  constructor(firestore: Firestore, store?: Store) {
    this.opened = store;
    this.firestore = firestore;
    this.cap = capBytes(firestore.runtime.settings);
    this.use((store) => {
      if (
        store.writable &&
        store.run("DELETE FROM entries WHERE created_ms < ?", Date.now() - KEPT_FOR_MS) > 0
      ) {
        store.exec("PRAGMA incremental_vacuum");
      }
    });
  }

  get path(): string {
    return this.store.path;
  }

  /** Starts an entry. `since` is a server time before any of its writes. */
  begin(command: string, since: string, undoes?: string): UndoLog {
    const id = generateId().slice(0, ID_LENGTH).toLowerCase();
    this.use((store) =>
      store.run(
        "INSERT INTO entries (id, command, undoes, endpoint, project, database, created_ms, since) VALUES (?,?,?,?,?,?,?,?)",
        ...[id, command, undoes ?? null, ...this.target, Date.now(), since],
      ),
    );
    return this.find(id);
  }

  /** An entry by its id. It must come from this endpoint, project and database. */
  find(id: string): UndoLog {
    const entry = this.use((store) => store.get(entryRow, "SELECT * FROM entries WHERE id = ?", id));
    if (!entry) {
      const hint = `An id lasts 7 days, in the state folder that the write used, within the size cap. Run: ${this.firestore.command(["history"])}`;
      const damaged = this.store.path ? lastSetAside(this.store.path) : undefined;
      const { stateDir } = this.firestore.runtime.settings;
      const unless = damaged ? `, unless it was lost with the damaged journal ${damaged.path}` : "";
      throw notFoundError(`there is no undo id ${JSON.stringify(id)} in ${stateDir}${unless}`, hint);
    }
    const { endpoint, project, database } = entry;
    if (JSON.stringify([endpoint, project, database]) !== JSON.stringify(this.target)) {
      const command = shellCommand(["fs-data", "undo", id, "--project", project, "--database", database]);
      throw new QuiverError({
        exit: Exit.conflict,
        code: "WRONG_DATABASE",
        message: `${id} belongs to database ${database} of project ${project} at ${endpoint}`,
        hint: `With that endpoint set, run: ${command}`,
      });
    }
    return new UndoLog(this.store, entry, this.cap);
  }

  /** What has become of an entry. */
  fate(id: string): "kept" | "undone" | "dropped" {
    return this.use((store) => {
      if (store.get(foundRow, "SELECT 1 AS found FROM entries WHERE undoes = ?", id)) return "undone";
      return store.get(foundRow, "SELECT 1 AS found FROM entries WHERE id = ?", id) ? "kept" : "dropped";
    });
  }

  /** The documents of an entry in order, from the one past `after`. */
  *paths(id: string, after = ""): Generator<string> {
    const sql = `SELECT path FROM changes
      WHERE entry = (SELECT key FROM entries WHERE id = ?) AND path > ? ORDER BY path LIMIT ${PATHS_AT_ONCE}`;
    const { store } = this;
    for (let rows = store.all(pathRow, sql, id, after); rows.length > 0; ) {
      for (const { path } of rows) yield path;
      rows = store.all(pathRow, sql, id, rows.at(-1)?.path ?? "");
    }
  }

  /** What can be undone, newest first. With `path`, only the writes to that document. */
  history(path?: string) {
    const rows = this.use((store) =>
      store.all(
        historyRow,
        `SELECT id, created_ms, command, (SELECT count(*) FROM changes WHERE entry = e.key) AS documents,
         (SELECT id FROM entries WHERE undoes = e.id ORDER BY key DESC) AS undone_by
       FROM entries e WHERE endpoint = ?1 AND project = ?2 AND database = ?3 AND documents > 0
         AND (?4 IS NULL OR EXISTS (SELECT 1 FROM changes WHERE entry = e.key AND path = ?4)) ORDER BY key DESC`,
        ...this.target,
        path ?? null,
      ),
    );
    return rows.map(({ id, created_ms, command, documents, undone_by }) => {
      return {
        id,
        time: new Date(created_ms).toISOString(),
        command,
        documents,
        undoneBy: undone_by ?? undefined,
      };
    });
  }

  /** Whether it was an undo that gave a document the version it has. */
  restored(path: string, updateTime: string): boolean {
    const sql = `SELECT 1 AS found FROM entries e CROSS JOIN changes c ON c.entry = e.key AND c.path = ?
      WHERE e.undoes IS NOT NULL AND iif(json_valid(c.change), c.change ->> '$.after.updateTime', NULL) = ?`;
    return this.store.get(foundRow, sql, path, updateTime) !== undefined;
  }

  /** A version of a document that some write replaced, and so saved. */
  savedVersion(path: string, updateTime: string): Document | undefined {
    const sql = `SELECT c.change -> '$.before' AS document
      FROM entries e CROSS JOIN changes c ON c.entry = e.key AND c.path = ?
      WHERE iif(json_valid(c.change), c.change ->> '$.before.updateTime', NULL) = ?`;
    const row = this.store.get(documentRow, sql, path, updateTime);
    return row && JSON.parse(row.document);
  }

  /** Runs `work`, and once more on the new journal if it finds this one damaged. */
  private use<T>(work: (store: Store) => T): T {
    try {
      return work(this.store);
    } catch (error) {
      if (!(error instanceof DamagedStore)) throw error;
      this.firestore.runtime.notice(error.message);
      this.opened = undefined;
      return work(this.store);
    }
  }

  private get store(): Store {
    if (this.opened) return this.opened;
    const { settings } = this.firestore.runtime;
    this.opened = Store.open(settings, SCHEMA, (damage) => replaceDamaged(settings, damage));
    // The saved state must outlast a power cut as the write will, and expired data must not linger on disk.
    this.opened.exec("PRAGMA synchronous = FULL; PRAGMA secure_delete = FAST");
    return this.opened;
  }

  private get target(): [string, string, string] {
    const { endpoint, project, database } = this.firestore;
    return [endpoint.url, project, database];
  }
}

/** Whether writes are saved for undo, given `--no-undo`. */
export function undoIsOn({ runtime }: Firestore, noUndo: boolean): boolean {
  return !noUndo && !runtime.settings.isOn("QUIVER_NO_UNDO");
}
