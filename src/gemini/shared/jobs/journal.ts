import { join } from "node:path";
import type { SQLInputValue } from "node:sqlite";
import * as z from "zod/mini";
import { messageOf, QuiverError } from "../../../base/error.ts";
import { DamagedStore, lastSetAside, salvage } from "../../../state/damage.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { isAbsent, STATE_UNAVAILABLE } from "../../../state/state-folder.ts";
import { Store, type StoreSchema } from "../../../state/store.ts";
import type { Backend } from "../../client/backend.ts";

export const JOB_KINDS = ["research", "batch", "text", "video"] as const;
export type JobKind = (typeof JOB_KINDS)[number];

const LONGEST_TITLE = 200;

/** The start of a prompt on one line, to know its job by. */
export function jobTitle(prompt: string): string {
  const words = prompt.trim().replace(/\s+/g, " ");
  return words.length > LONGEST_TITLE ? `${words.slice(0, LONGEST_TITLE).toWellFormed()}…` : words;
}

/** The status of a job whose create was sent and never answered. */
export const UNCONFIRMED = "unconfirmed";

const SCHEMA: StoreSchema = {
  name: "jobs",
  migrations: [
    `CREATE TABLE jobs (
       tag TEXT PRIMARY KEY, kind TEXT NOT NULL, id TEXT, fingerprint TEXT NOT NULL,
       account TEXT NOT NULL, backend TEXT NOT NULL, project TEXT, location TEXT,
       model TEXT NOT NULL, title TEXT NOT NULL, status TEXT NOT NULL, created INTEGER NOT NULL,
       closed INTEGER NOT NULL DEFAULT 0, lastEventId TEXT
     );
     CREATE INDEX jobs_by_id ON jobs (id);
     CREATE INDEX jobs_by_fingerprint ON jobs (fingerprint);`,
  ],
};

const entryRow = z.object({
  /** Our own name for the job, which exists before Google's does. */
  tag: z.string(),
  id: z.nullable(z.string()),
  /** A digest of what was asked for. */
  fingerprint: z.string(),
  account: z.string(),
  backend: z.enum(["gemini", "vertex"]),
  project: z.nullable(z.string()),
  location: z.nullable(z.string()),
  model: z.string(),
  title: z.string(),
  /** As last seen. */
  status: z.string(),
  created: z.number(),
  /** 1 once asking for the same again means a new job. */
  closed: z.number(),
  lastEventId: z.nullable(z.string()),
});

export type JobEntry = z.infer<typeof entryRow>;
export type Intent = Pick<JobEntry, "tag" | "fingerprint" | "model" | "title">;

/** The journal is small, and a row that goes unseen costs a second payment, so all of it is checked each time. */
function openChecked({ settings }: Runtime): Store {
  const store = Store.open(settings, SCHEMA, (damage) =>
    damage.with({ hint: "Run the command again: it sets the file aside, and keeps what can be read." }),
  );
  store.verify(
    `SELECT 1 FROM jobs WHERE backend NOT IN ('gemini', 'vertex') OR kind NOT IN ('${JOB_KINDS.join("', '")}')`,
  );
  return store;
}

function openStore(runtime: Runtime): Store {
  try {
    return openChecked(runtime);
  } catch (error) {
    if (!(error instanceof DamagedStore)) throw error;
    const name = error.setAside();
    const store = openChecked(runtime);
    if (name === undefined) return store;
    runtime.notice(`${error.message}. It is set aside as ${name}.`);
    salvage(name, (damaged) => {
      const whole = z.extend(entryRow, { kind: z.enum(JOB_KINDS) });
      for (const row of damaged.prepare("SELECT * FROM jobs ORDER BY rowid").iterate()) {
        const { data } = whole.safeParse(row);
        if (!data) continue;
        const values = Object.values(data);
        store.run(
          `INSERT OR IGNORE INTO jobs (${Object.keys(data)}) VALUES (${values.map(() => "?")})`,
          ...values,
        );
      }
    });
    return store;
  }
}

/** The background jobs that were started from this machine, each entered before it is sent. */
export class JobJournal {
  readonly kind: JobKind;
  private readonly store: Store;
  private readonly runtime: Runtime;
  private warned = false;

  /** For starting a job, which is not safe without a lasting record. */
  static open(runtime: Runtime, kind: JobKind): JobJournal {
    return new JobJournal(runtime, runtime.dryRun ? Store.inMemory(SCHEMA) : openStore(runtime), kind);
  }

  /** For following a job, which works from its id alone. */
  static openOrEmpty(runtime: Runtime, kind: JobKind): JobJournal {
    try {
      return new JobJournal(runtime, openStore(runtime), kind);
    } catch (error) {
      if (!(error instanceof QuiverError && error.code === STATE_UNAVAILABLE)) throw error;
      if (!isAbsent(join(runtime.settings.stateDir, `${SCHEMA.name}.db`))) {
        runtime.notice(`The jobs that were started here cannot be looked up: ${error.message}`);
      }
      return new JobJournal(runtime, Store.inMemory(SCHEMA), kind);
    }
  }

  private constructor(runtime: Runtime, store: Store, kind: JobKind) {
    this.runtime = runtime;
    this.store = store;
    this.kind = kind;
  }

  /** An earlier journal that was damaged. While it is there, this one may lack jobs that were paid for. */
  get predecessor(): { path: string; time: number } | undefined {
    return this.store.path ? lastSetAside(this.store.path) : undefined;
  }

  /** Newest first. */
  list(): JobEntry[] {
    return this.store.all(entryRow, "SELECT * FROM jobs WHERE kind = ? ORDER BY rowid DESC", this.kind);
  }

  find(idOrTag: string): JobEntry | undefined {
    const sql = "SELECT * FROM jobs WHERE kind = ? AND (id = ? OR tag = ?) ORDER BY rowid DESC";
    return this.store.get(entryRow, sql, this.kind, idOrTag, idOrTag);
  }

  findOfAnyKind(id: string): JobEntry | undefined {
    return this.store.get(entryRow, "SELECT * FROM jobs WHERE id = ? ORDER BY rowid DESC", id);
  }

  latest(account: string, fingerprint: string): JobEntry | undefined {
    const sql = "SELECT * FROM jobs WHERE kind = ? AND account = ? AND fingerprint = ? ORDER BY rowid DESC";
    return this.store.get(entryRow, sql, this.kind, account, fingerprint);
  }

  /** Says that a create is about to leave. The record outlasts a power cut, as the job would. */
  intend({ tag, fingerprint, model, title }: Intent, backend: Backend): void {
    this.store.exec("PRAGMA synchronous = FULL");
    this.store.run(
      `INSERT INTO jobs (tag, kind, fingerprint, account, backend, project, location, model, title, status, created)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      ...[tag, this.kind, fingerprint, backend.account, backend.kind],
      ...[backend.project?.value ?? null, backend.location?.value ?? null],
      ...[model, title, UNCONFIRMED, Date.now()],
    );
    this.checkpoint();
  }

  confirm(tag: string, { id, status }: { id: string; status: string }): void {
    this.store.run("UPDATE jobs SET id = ?, status = ? WHERE tag = ? AND id IS NULL", id, status, tag);
    this.checkpoint();
  }

  noteStatus(id: string, status: string): void {
    this.note("UPDATE jobs SET status = ? WHERE id = ? AND status != ?", status, id, status);
  }

  noteEvent(id: string, eventId: string): void {
    this.note("UPDATE jobs SET lastEventId = ? WHERE id = ?", eventId, id);
  }

  close(id: string): void {
    this.note("UPDATE jobs SET closed = 1 WHERE id = ?", id);
  }

  forget(idOrTag: string): void {
    this.note("DELETE FROM jobs WHERE kind = ? AND (id = ? OR tag = ?)", this.kind, idOrTag, idOrTag);
  }

  private checkpoint(): void {
    try {
      this.store.checkpoint();
    } catch {
      // The record is in the log, where it counts as well.
    }
  }

  /** A change whose loss cannot cost a second payment, and so must not cost a result that is paid for. */
  private note(sql: string, ...values: SQLInputValue[]): void {
    try {
      this.store.run(sql, ...values);
    } catch (error) {
      if (!this.warned) this.runtime.notice(`The record of this job is not up to date: ${messageOf(error)}`);
      this.warned = true;
    }
  }
}
