import * as z from "zod/mini";
import { QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import { STATE_UNAVAILABLE } from "../../state/state-folder.ts";
import { Store, type StoreSchema } from "../../state/store.ts";
import type { Backend } from "../backend.ts";

export type JobKind = "research" | "batch";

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

/** The background jobs that were started from this machine, each entered before it is sent. */
export class Journal {
  readonly kind: JobKind;
  private readonly store: Store;

  /** For starting a job, which is not safe without a lasting record. */
  static open({ settings, dryRun }: Runtime, kind: JobKind): Journal {
    if (dryRun) return new Journal(Store.inMemory(SCHEMA), kind);
    return new Journal(Store.open(settings, SCHEMA), kind);
  }

  /** For following a job, which works from its id alone. */
  static openOrEmpty({ settings }: Runtime, kind: JobKind): Journal {
    try {
      return new Journal(Store.open(settings, SCHEMA), kind);
    } catch (error) {
      if (!(error instanceof QuiverError && error.code === STATE_UNAVAILABLE)) throw error;
      return new Journal(Store.inMemory(SCHEMA), kind);
    }
  }

  private constructor(store: Store, kind: JobKind) {
    this.store = store;
    this.kind = kind;
  }

  /** Newest first. */
  list(): JobEntry[] {
    return this.store.all(entryRow, "SELECT * FROM jobs WHERE kind = ? ORDER BY rowid DESC", this.kind);
  }

  find(idOrTag: string): JobEntry | undefined {
    const sql = "SELECT * FROM jobs WHERE kind = ? AND (id = ? OR tag = ?) ORDER BY rowid DESC";
    return this.store.get(entryRow, sql, this.kind, idOrTag, idOrTag);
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
  }

  confirm(tag: string, { id, status }: { id: string; status: string }): void {
    this.store.run("UPDATE jobs SET id = ?, status = ? WHERE tag = ? AND id IS NULL", id, status, tag);
  }

  noteStatus(id: string, status: string): void {
    this.store.run("UPDATE jobs SET status = ? WHERE id = ? AND status != ?", status, id, status);
  }

  noteEvent(id: string, eventId: string): void {
    this.store.run("UPDATE jobs SET lastEventId = ? WHERE id = ?", eventId, id);
  }

  close(id: string): void {
    this.store.run("UPDATE jobs SET closed = 1 WHERE id = ?", id);
  }

  forget(idOrTag: string): void {
    this.store.run("DELETE FROM jobs WHERE kind = ? AND (id = ? OR tag = ?)", this.kind, idOrTag, idOrTag);
  }
}
