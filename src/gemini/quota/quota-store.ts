import { existsSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import { Store, type StoreSchema } from "../../state/store.ts";

/** What limits are counted against. */
export interface Scope {
  account: string;
  model: string;
}

const SCHEMA: StoreSchema = {
  name: "gemini",
  migrations: [
    `CREATE TABLE calls (
       id INTEGER PRIMARY KEY,
       time INTEGER NOT NULL, account TEXT NOT NULL, model TEXT NOT NULL,
       status TEXT NOT NULL, latency INTEGER,
       permit INTEGER, job TEXT, batch INTEGER NOT NULL DEFAULT 0,
       requests INTEGER NOT NULL, images INTEGER NOT NULL DEFAULT 0,
       input INTEGER NOT NULL DEFAULT 0, output INTEGER NOT NULL DEFAULT 0, thought INTEGER NOT NULL DEFAULT 0,
       cached INTEGER NOT NULL DEFAULT 0, tool INTEGER NOT NULL DEFAULT 0, total INTEGER NOT NULL DEFAULT 0,
       modalities TEXT);
     CREATE INDEX calls_by_scope ON calls (account, model, time);
     CREATE INDEX calls_in_flight ON calls (permit) WHERE permit IS NOT NULL;
     CREATE UNIQUE INDEX calls_by_job ON calls (job) WHERE job IS NOT NULL;
     CREATE TABLE limits (
       model TEXT, account TEXT, source TEXT, name TEXT, value REAL NOT NULL, expires INTEGER,
       PRIMARY KEY (model, account, source, name)) WITHOUT ROWID;
     CREATE TABLE health (
       account TEXT, model TEXT,
       pausedUntil INTEGER NOT NULL, exhaustedUntil INTEGER NOT NULL,
       width REAL, narrowedAt INTEGER NOT NULL,
       serverErrors INTEGER NOT NULL, openUntil INTEGER NOT NULL,
       PRIMARY KEY (account, model)) WITHOUT ROWID;`,
  ],
};

export function openQuotaStore({ settings }: Runtime): Store {
  return Store.open(settings, SCHEMA);
}

/**
 * The shared store, or one for this process alone where none can be made. One that exists and cannot be
 * opened is an error: it may hold a cap, and a cap must not fail open.
 */
export function openQuotaStoreIfPossible(runtime: Runtime): { store: Store; shared: boolean } {
  try {
    return { store: openQuotaStore(runtime), shared: true };
  } catch (error) {
    if (existsSync(join(runtime.settings.stateDir, `${SCHEMA.name}.db`))) throw error;
    runtime.notice(`Limits and usage are not shared or kept: ${messageOf(error)}. Set QUIVER_STATE_DIR.`);
    return { store: Store.inMemory(SCHEMA), shared: false };
  }
}
