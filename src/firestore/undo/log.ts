import * as z from "zod/mini";
import { Exit, QuiverError } from "../../base/error.ts";
import { MIB } from "../../base/files/input-file.ts";
import type { Store } from "../../state/store.ts";
import { pathOf } from "../shared/paths.ts";
import type { Change } from "./change.ts";

/** A row's key, its index entry and SQLite's own bookkeeping. */
const ROW_OVERHEAD_BYTES = 80;

const changeRow = z.object({ path: z.string(), change: z.string() });
const numberRow = z.object({ n: z.number() });

/** One command's entry in the journal: a change for each document that it wrote. */
export class UndoLog {
  readonly id: string;
  /** A server time before any of the command's writes. */
  since: string;
  private readonly key: number;
  private readonly store: Store;
  private readonly cap: number;

  constructor(store: Store, { key, id, since }: { key: number; id: string; since: string }, cap: number) {
    this.store = store;
    this.key = key;
    this.id = id;
    this.since = since;
    this.cap = cap;
  }

  /** Saves changes that are about to be sent. Older entries make way if the journal outgrows its cap. */
  intend(changes: readonly Change[]): void {
    this.store.transaction(() => {
      this.save(changes);
      this.checkRoom(0);
      // An undo is still reading the entry that it takes back, so that one stays too.
      const evict = `DELETE FROM entries WHERE key = (SELECT min(key) FROM entries
        WHERE key != ?1 AND id IS NOT (SELECT undoes FROM entries WHERE key = ?1))`;
      while (this.number("SELECT total(bytes) AS n FROM entries") > this.cap) {
        if (this.store.run(evict, this.key) === 0) break;
      }
    });
  }

  /** Saves the first changes of an entry that was begun before the server's time was known, with that time. */
  intendSince(since: string, changes: readonly Change[]): void {
    this.store.transaction(() => {
      this.store.run("UPDATE entries SET since = ? WHERE key = ?", since, this.key);
      this.intend(changes);
    });
    this.since = since;
  }

  /** Refuses work whose saved state would be larger than the whole journal may be. */
  checkRoom(moreBytes: number): void {
    if (this.number("SELECT bytes AS n FROM entries WHERE key = ?", this.key) + moreBytes <= this.cap) return;
    throw new QuiverError({
      exit: Exit.refused,
      code: "UNDO_TOO_LARGE",
      message: `the earlier documents do not fit in the undo journal's ${this.cap / MIB} MiB`,
      hint: "Raise QUIVER_UNDO_MAX_MB, or ask the user about --no-undo.",
    });
  }

  /** Saves what has been learned of changes, and forgets those in `withdrawn`, which were not applied. */
  save(changes: readonly Change[], withdrawn: readonly string[] = []): void {
    this.store.transaction(() => {
      let growth = 0;
      for (const name of [...withdrawn, ...changes.map(({ name }) => name)]) {
        const sql = "DELETE FROM changes WHERE entry = ? AND path = ? RETURNING octet_length(change) AS n";
        const removed = this.number(sql, this.key, pathOf(name));
        if (removed > 0) growth -= removed + ROW_OVERHEAD_BYTES;
      }
      for (const change of changes) {
        const text = JSON.stringify(change);
        this.store.run("INSERT INTO changes VALUES (?, ?, ?)", this.key, pathOf(change.name), text);
        growth += Buffer.byteLength(text) + ROW_OVERHEAD_BYTES;
      }
      this.store.run("UPDATE entries SET bytes = bytes + ? WHERE key = ?", growth, this.key);
    });
  }

  find(name: string): Change | undefined {
    const row = this.store.get(
      changeRow,
      "SELECT * FROM changes WHERE entry = ? AND path = ?",
      this.key,
      pathOf(name),
    );
    return row && JSON.parse(row.change);
  }

  get size(): number {
    return this.number("SELECT count(*) AS n FROM changes WHERE entry = ?", this.key);
  }

  /** Ends the entry and returns its id. One that holds no change is dropped, and has none. */
  close(): string | undefined {
    const sql = "DELETE FROM entries WHERE key = ? AND NOT EXISTS (SELECT 1 FROM changes WHERE entry = key)";
    return this.store.run(sql, this.key) > 0 ? undefined : this.id;
  }

  private number(sql: string, ...values: (string | number)[]): number {
    return this.store.get(numberRow, sql, ...values)?.n ?? 0;
  }
}
