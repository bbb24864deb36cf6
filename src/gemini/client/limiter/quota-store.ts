import { join } from "node:path";
import * as z from "zod/mini";
import { messageOf, QuiverError } from "../../../base/error.ts";
import { DamagedStore, salvage } from "../../../state/damage.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { isAbsent } from "../../../state/state-folder.ts";
import { Store, type StoreSchema } from "../../../state/store.ts";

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
    `ALTER TABLE calls ADD COLUMN searches INTEGER;
     ALTER TABLE calls ADD COLUMN bill TEXT;
     ALTER TABLE calls ADD COLUMN cost REAL;
     CREATE INDEX calls_by_time ON calls (time)`,
  ],
};

const DAMAGE_HINT =
  "It may hold a cap, so no call is made until the user agrees to lose it. Then run gen-quota reset, which " +
  "sets the file aside and prints the limits that it can still read, and set those again.";

const settingRow = z.object({ model: z.string(), account: z.string(), name: z.string(), value: z.number() });

/** Damage is never fixed unasked: a new file would have no caps, and no record of what today has used. */
export function openQuotaStore({ settings }: Runtime): Store {
  return Store.open(settings, SCHEMA, (damage) => damage.with({ hint: DAMAGE_HINT }));
}

function isMissing({ settings }: Runtime): boolean {
  return isAbsent(join(settings.stateDir, `${SCHEMA.name}.db`));
}

/** For a command that only reads prices, and so has no cause to make the store. */
export function openQuotaStoreIfPresent(runtime: Runtime): Store | undefined {
  return isMissing(runtime) ? undefined : openQuotaStore(runtime);
}

/** Sets the store aside if any part of it is damaged. Returns its new name, and the settings that it still shows. */
export function setAsideIfDamaged(runtime: Runtime) {
  try {
    openQuotaStore(runtime).verify(
      "SELECT 1 FROM calls WHERE NOT json_valid(modalities) OR NOT json_valid(bill)",
    );
    return undefined;
  } catch (error) {
    if (!(error instanceof DamagedStore)) throw error;
    const setAside = error.setAside();
    if (setAside === undefined) return undefined;
    const removed: z.infer<typeof settingRow>[] = [];
    salvage(setAside, (damaged) => {
      for (const row of damaged.prepare("SELECT * FROM limits WHERE source = 'set'").iterate()) {
        const { data } = settingRow.safeParse(row);
        if (data) removed.push(data);
      }
    });
    runtime.notice(
      `${error.message}. No limit or cap holds until it is set again, "removed" may lack some, and today's usage counts from zero.`,
    );
    return { removed, setAside };
  }
}

/**
 * The shared store, or one for this process alone where none can be made. One that exists and cannot be
 * opened is an error: it may hold a cap, and a cap must not fail open.
 */
export function openQuotaStoreIfPossible(runtime: Runtime): { store: Store; shared: boolean } {
  try {
    return { store: openQuotaStore(runtime), shared: true };
  } catch (error) {
    if (!isMissing(runtime)) throw error;
    const hint = error instanceof QuiverError ? error.hint : "";
    runtime.notice(`Limits and usage are not shared or kept: ${messageOf(error)}. ${hint}`);
    return { store: Store.inMemory(SCHEMA), shared: false };
  }
}
