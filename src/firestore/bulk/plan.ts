import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { digest } from "../../base/digest.ts";
import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { DamagedStore } from "../../state/damage.ts";
import { FileLock } from "../../state/file-lock.ts";
import type { Runtime } from "../../state/runtime.ts";
import { isSetAside, stateFolder } from "../../state/state-folder.ts";
import { Store } from "../../state/store.ts";
import { pathOf } from "../shared/paths.ts";
import { writtenName } from "../shared/wire.ts";
import { KEPT_FOR_MS } from "../undo/journal.ts";
import { inBatches } from "./pool.ts";
import type { Failure, Step } from "./step.ts";

export const PLANS_FOLDER = "bulk-jobs";
const PAGE_ROWS = 1000;
const ADD_ROWS = 500;
const ADD_CHARACTERS = 4_000_000;

const MIGRATIONS = [
  `CREATE TABLE job (only INTEGER PRIMARY KEY CHECK (only = 1), state TEXT NOT NULL);
   CREATE TABLE steps (seq INTEGER PRIMARY KEY, path TEXT NOT NULL, place TEXT, step TEXT NOT NULL);
   CREATE TABLE failures (seq INTEGER PRIMARY KEY, row TEXT NOT NULL)`,
];

const UNREADABLE_ROWS = [
  "SELECT 1 FROM steps WHERE iif(json_valid(step), json_type(step, '$.write'), NULL) IS NOT 'object'",
  "SELECT 1 FROM failures WHERE iif(json_valid(row), json_type(row, '$.error'), NULL) IS NOT 'object'",
];

export interface PlannedStep extends Step {
  /** Where it stands in its file, such as `line 7`. */
  place?: string;
  /** The data as it was given, where the write alone does not show it. */
  data?: string;
}

export type NumberedStep = PlannedStep & { seq: number };

export const FailedRow = z.object({
  path: z.string(),
  error: z.object({ code: z.string(), message: z.string(), place: z.optional(z.string()) }),
});

const Outcome = z.object({
  done: z.number(),
  /** All that are not known to be written, `perhapsWritten` included. */
  failed: z.number(),
  /** The rows that are known not to be written. */
  failedFile: z.optional(z.string()),
  perhapsWritten: z.optional(z.number()),
  perhapsWrittenFile: z.optional(z.string()),
  /** The first row that failed, without its data. */
  firstFailure: z.optional(FailedRow),
  undo: z.optional(z.string()),
});
export type Outcome = z.infer<typeof Outcome>;

/** Saved once the plan is whole. A run without it has written nothing. */
const PlanState = z.object({
  /** Changes when the input does. */
  fingerprint: z.string(),
  total: z.number(),
  /** A server time before the first write. */
  since: z.string(),
  undo: z.optional(z.string()),
  outcome: z.optional(Outcome),
});
export type PlanState = z.infer<typeof PlanState>;

interface OpenOptions {
  /** The earlier run is given up, so a damaged plan may be set aside. */
  restart: boolean;
  /** The hint for a damaged plan. */
  cure: string;
}

const textRow = z.object({ seq: z.number(), text: z.string() });
const sizeRow = z.object({ seq: z.number(), bytes: z.number() });
const numberRow = z.object({ n: z.number() });
const twiceRow = z.object({ path: z.string(), places: z.string() });

function removeExpired(folder: string): void {
  const names = readdirSync(folder).filter((name) => !isSetAside(name) && !name.startsWith("."));
  const isFresh = (name: string) =>
    (statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0) > Date.now() - KEPT_FOR_MS;
  for (const files of Map.groupBy(names, (name) => name.split(".")[0]).values()) {
    if (!files.some(isFresh)) for (const name of files) rmSync(join(folder, name), { force: true });
  }
}

/**
 * A bulk run's writes, all fixed on disk before the first is sent. That validates the whole input, keeps
 * memory flat, and lets another process finish with the same documents and the same generated ids.
 */
export class BulkPlan {
  /** As it was when the plan was opened. */
  readonly earlier: PlanState | undefined;
  private readonly store: Store;
  private readonly lock: FileLock | undefined;

  /** The plan of a command line. Only one process can hold it. */
  static open({ settings, notice }: Runtime, identity: unknown, { restart, cure }: OpenOptions): BulkPlan {
    const name = digest(JSON.stringify(identity)).slice(0, 32);
    const lock = FileLock.tryAcquire(settings, `bulk-${name}`);
    if (!lock) {
      const message = "another process is running this same command";
      throw new QuiverError({
        exit: Exit.conflict,
        code: "ALREADY_RUNNING",
        message,
        hint: "Wait for it to end.",
      });
    }
    const folder = stateFolder(settings, PLANS_FOLDER);
    removeExpired(folder);
    const open = () => {
      const schema = { name, migrations: MIGRATIONS };
      const store = Store.openIn(folder, schema, (damage) => damage.with({ hint: cure }));
      store.verify(...UNREADABLE_ROWS);
      return new BulkPlan(store, lock);
    };
    try {
      return open();
    } catch (error) {
      if (!(error instanceof DamagedStore && restart)) throw error;
      notice(`${error.message}. It is set aside as ${error.setAside()}`);
      return open();
    }
  }

  /** A plan that is made to be looked at, and never run. */
  static scratch(): BulkPlan {
    return new BulkPlan(Store.inMemory({ name: "scratch", migrations: MIGRATIONS }));
  }

  private constructor(store: Store, lock?: FileLock) {
    this.store = store;
    this.lock = lock;
    const row = store.get(textRow, "SELECT only AS seq, state AS text FROM job");
    this.earlier = row && store.decode(() => PlanState.parse(JSON.parse(row.text)));
  }

  get path(): string {
    return this.store.path;
  }

  /** Marks the plan as whole. From here on no loss of the log can make it look like none. */
  save(state: PlanState): void {
    // The large checkpoint comes first, so that a full disk stops the run before it counts as begun.
    this.store.checkpoint();
    this.store.run("REPLACE INTO job VALUES (1, ?)", JSON.stringify(state));
    this.store.checkpoint();
  }

  /** Takes in a whole plan. Returns its steps' number, and the bytes that saving them for undo will take. */
  async fill(steps: AsyncIterable<PlannedStep>, onProgress: (count: number) => void) {
    this.clear();
    const totals = { total: 0, beforeBytes: 0 };
    let rows: [string, string | null, string][] = [];
    let held = 0;
    const flush = () => {
      this.store.transaction(() => {
        for (const row of rows)
          this.store.run("INSERT INTO steps (path, place, step) VALUES (?, ?, ?)", ...row);
      });
      [rows, held] = [[], 0];
      onProgress(totals.total);
    };
    for await (const step of steps) {
      const text = JSON.stringify(step);
      rows.push([pathOf(writtenName(step.write)), step.place ?? null, text]);
      totals.total++;
      if (step.before) totals.beforeBytes += Buffer.byteLength(text);
      held += text.length;
      if (rows.length < ADD_ROWS && held < ADD_CHARACTERS) continue;
      flush();
      // A file is read without ever waiting, and Ctrl-C and progress lines need a turn of the event loop.
      await new Promise(setImmediate);
    }
    flush();
    this.refuseDoubles();
    return totals;
  }

  /** The steps still to do, in order. */
  *batches(): Generator<NumberedStep[]> {
    for (const rows of this.pages("steps", "step")) {
      yield this.store.decode(() => rows.map(({ seq, text }) => ({ ...JSON.parse(text), seq })));
    }
  }

  /** Strikes off a batch, and keeps a row for each step of it that failed. */
  complete(
    batch: NumberedStep[],
    failures: Failure<NumberedStep>[],
    rowOf: (failure: Failure<NumberedStep>) => object,
  ): void {
    this.store.transaction(() => {
      this.store.run(
        "DELETE FROM steps WHERE seq BETWEEN ? AND ?",
        batch[0]?.seq ?? 0,
        batch.at(-1)?.seq ?? 0,
      );
      for (const failure of failures) {
        this.store.run(
          "INSERT INTO failures VALUES (?, ?)",
          failure.step.seq,
          JSON.stringify(rowOf(failure)),
        );
      }
    });
  }

  count(table: "steps" | "failures"): number {
    return this.store.get(numberRow, `SELECT count(*) AS n FROM ${table}`)?.n ?? 0;
  }

  *failedRows(): Generator<string> {
    for (const rows of this.pages("failures", "row")) for (const { text } of rows) yield text;
  }

  /** Drops the user's data, and keeps `state` alone if one is given. */
  clear(state?: PlanState): void {
    this.store.transaction(() => {
      this.store.exec("DELETE FROM job; DELETE FROM steps; DELETE FROM failures");
      if (state) this.store.run("INSERT INTO job VALUES (1, ?)", JSON.stringify(state));
    });
    this.store.exec("VACUUM");
  }

  close(): void {
    this.store.close();
    this.lock?.release();
  }

  /** A table's rows, a request's worth at a time. Their sizes are read first, so that no more is ever held. */
  private *pages(table: string, column: string): Generator<z.infer<typeof textRow>[]> {
    const sql = `SELECT seq, ${column} AS text FROM ${table} WHERE seq BETWEEN ? AND ? ORDER BY seq`;
    for (const page of inBatches(this.sizes(table, column), ({ bytes }) => bytes)) {
      yield this.store.all(textRow, sql, page[0]?.seq ?? 0, page.at(-1)?.seq ?? 0);
    }
  }

  private *sizes(table: string, column: string): Generator<z.infer<typeof sizeRow>> {
    const sql = `SELECT seq, octet_length(${column}) AS bytes FROM ${table} WHERE seq > ? ORDER BY seq LIMIT ${PAGE_ROWS}`;
    for (let page = this.store.all(sizeRow, sql, 0); page.length > 0; ) {
      yield* page;
      page = this.store.all(sizeRow, sql, page.at(-1)?.seq ?? 0);
    }
  }

  private refuseDoubles(): void {
    const sql = `SELECT path, substr(group_concat(place, ' and '), 1, 80) AS places FROM steps
      WHERE place IS NOT NULL GROUP BY path HAVING count(*) > 1 LIMIT 1`;
    const twice = this.store.get(twiceRow, sql);
    if (twice)
      throw usageError(`${twice.path} is given twice: ${twice.places}`, "Keep one record for each id.");
  }
}
