import { DatabaseSync, type SQLOutputValue } from "node:sqlite";
import { Exit, messageOf, QuiverError, usageError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { didYouMean } from "../../../base/nearest.ts";
import { SECOND } from "../../../base/time.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { Collection } from "../plan/collections.ts";
import type { Cell } from "./cells.ts";
import { cellFunctions, type FunctionHost, type Site } from "./functions.ts";
import { Table } from "./table.ts";

const DEFAULT_TIMEOUT_MS = 60 * SECOND;
const PROGRESS_MS = 10 * SECOND;
const MEASURE_MS = 5;
const PAGE_BYTES = 4096;
const LONGEST_VALUE = 64 * MIB;
/** A statement may use this much memory and as much disk, and more in proportion to the documents read. */
const BASE_ROOM = 256 * MIB;
const ROOM_PER_BYTE = 8;
const MOST_REMARKS = 8;

const RUNAWAY = "Look for a join without ON, or a recursive WITH that never ends";

/** Runs synchronous work that may take long, during which no handler of a signal could run. */
export type Blocking = <T>(work: () => T) => T;

/** A SQLite database that lasts for one statement. It is a file with no name, so not even a kill leaves it. */
export class Engine {
  readonly root: string;
  /** The one instant that `'now'` stands for. */
  readonly now: string;
  readonly sites: Site[] = [];
  /** The document that a write is being computed for. */
  currentPath: string | undefined;
  private readonly remarks = new Map<string, string>();
  private readonly unfound: FunctionHost["unfound"] = new Map();
  private readonly database = new DatabaseSync("");
  private readonly runtime: Runtime;
  private tables = 0;
  private check = () => {};

  constructor(runtime: Runtime, root: string, now: string) {
    this.runtime = runtime;
    this.root = root;
    this.now = now;
    const { database, sites } = this;
    const options = { useBigIntArguments: true, varargs: true };
    const functions = cellFunctions({
      root,
      sites,
      unfound: this.unfound,
      remark: (subject, text) => this.remark(subject, text),
    });
    for (const [name, body] of Object.entries(functions))
      database.function(name, { ...options, deterministic: true }, body);
    database.function("q_tick", options, () => {
      this.check();
      return 1n;
    });
    database.function("q_current", options, (path) => {
      this.currentPath = typeof path === "string" ? path : undefined;
      return null;
    });
    database.exec(`PRAGMA page_size = ${PAGE_BYTES}; PRAGMA journal_mode = OFF; PRAGMA cache_size = -8000`);
  }

  table(collection: Collection): Table {
    return new Table(this.database, `t${this.tables++}`, collection, this.root);
  }

  remark(subject: string, message: string): void {
    if (this.remarks.size < MOST_REMARKS && !this.remarks.has(subject)) this.remarks.set(subject, message);
  }

  /** Gives what may make an answer differ from what was meant. */
  noticeRemarks(): void {
    for (const [name, seen] of this.unfound)
      if (seen !== "found")
        this.remark(
          name,
          `none of the maps that were looked into has ${name}. ${didYouMean(name, seen)}`.trim(),
        );
    for (const message of this.remarks.values()) this.runtime.notice(message);
    this.remarks.clear();
  }

  async loading(work: () => Promise<void>): Promise<void> {
    this.database.exec("BEGIN");
    try {
      await work();
      this.database.exec("COMMIT");
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** Fails where SQLite would refuse a statement, without running it. */
  prepare(sql: string) {
    try {
      const statement = this.database.prepare(sql);
      statement.setReadBigInts(true);
      return statement;
    } catch (error) {
      throw this.explain(error);
    }
  }

  *rows(sql: string): Generator<Cell[]> {
    try {
      for (const row of this.prepare(sql).iterate()) yield Object.values<SQLOutputValue>(row);
    } catch (error) {
      throw this.explain(error);
    }
  }

  /**
   * Runs statements within the time and the room allowed. Nothing can interrupt node:sqlite, and its cap on
   * the heap is not enforced, so each loop of a compiled statement calls `q_tick`. Sorting is done in memory,
   * which can be watched from there, as SQLite's temporary files cannot.
   */
  execute(statements: string[]): void {
    const { database, runtime } = this;
    const bytes = Number(database.prepare("PRAGMA page_count").get()?.page_count) * PAGE_BYTES;
    const room = BASE_ROOM + ROOM_PER_BYTE * bytes;
    database.exec(`PRAGMA temp_store = MEMORY; PRAGMA max_page_count = ${(bytes + room) / PAGE_BYTES}`);
    database.limits.length = LONGEST_VALUE;
    const timeoutMs = runtime.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    const mostMemory = process.memoryUsage.rss() + room;
    const start = performance.now();
    let [measured, reported] = [start, start];
    this.check = () => {
      const now = performance.now();
      if (now - measured < MEASURE_MS) return;
      measured = now;
      if (now - start > timeoutMs) throw timeoutError(timeoutMs);
      if (process.memoryUsage.rss() > mostMemory) throw tooLargeError("memory", room);
      if (now - reported < PROGRESS_MS) return;
      reported = now;
      runtime.progress("computing", { now: true });
    };
    try {
      for (const sql of statements) database.exec(sql);
    } catch (error) {
      const isFull = !(error instanceof QuiverError) && /disk is full/.test(messageOf(error));
      throw isFull ? tooLargeError("temporary disk, or all that was free", room) : this.explain(error);
    }
  }

  close(): void {
    this.database.close();
  }

  private explain(error: unknown): unknown {
    if (!(error instanceof Error && "errcode" in error)) return error;
    const message = messageOf(error).replace(/\bq_/g, "");
    if (/disk I\/O|unable to open|disk is full/.test(message)) {
      const hint = "Free some space in the temporary folder, or set TMPDIR to another.";
      return new QuiverError({ exit: Exit.failed, code: "DISK_FULL", message, hint });
    }
    if (/too big/.test(message)) return tooLargeError("room for one value", LONGEST_VALUE);
    if (/integer overflow/.test(message))
      return usageError(
        "a result does not fit in a 64-bit integer",
        "For a sum as a double, which rounds, use total(x).",
      );
    return usageError(message, "Fix the statement. It is in SQLite's dialect.");
  }
}

function timeoutError(timeoutMs: number): QuiverError {
  return new QuiverError({
    exit: Exit.later,
    code: "DEADLINE_EXCEEDED",
    message: `the statement was still computing after ${timeoutMs / SECOND} s`,
    hint: `${RUNAWAY}. If it is only large, raise --timeout.`,
    retryable: false,
  });
}

function tooLargeError(what: string, bytes: number): QuiverError {
  return new QuiverError({
    exit: Exit.refused,
    code: "STATEMENT_TOO_LARGE",
    message: `the statement outgrew its ${Math.round(bytes / MIB)} MiB of ${what}`,
    hint: `${RUNAWAY}, or select fewer rows and fields.`,
  });
}
