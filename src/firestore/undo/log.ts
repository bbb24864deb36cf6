import * as z from "zod/mini";
import { Exit, QuiverError } from "../../base/error.ts";
import { MIB } from "../../base/files/input-file.ts";
import type { Store } from "../../state/store.ts";
import { pathOf } from "../shared/paths.ts";
import type { Change } from "./change.ts";

/** A row's key, its index entry and SQLite's own bookkeeping. */
const ROW_OVERHEAD_BYTES = 80;
/** Plain undo needs no edits, so those of one command may take only this share of the journal. */
const EDITS_SHARE = 0.25;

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
  private roomForEdits: number;

  constructor(store: Store, { key, id, since }: { key: number; id: string; since: string }, cap: number) {
    this.store = store;
    this.key = key;
    this.id = id;
    this.since = since;
    this.cap = cap;
    this.roomForEdits = cap * EDITS_SHARE;
  }

  /** Saves changes that are about to be sent. Older entries make way if the journal outgrows its cap. */
  intend(changes: readonly Change[]): void {
    this.store.transaction(() => {
      this.save(changes);
      if (this.bytes > this.cap) this.dropEdits();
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
    if (this.bytes + moreBytes <= this.cap) return;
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
        const text = this.textOf(change);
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

  private get bytes(): number {
    return this.number("SELECT bytes AS n FROM entries WHERE key = ?", this.key);
  }

  private textOf(change: Change): string {
    if (!("after" in change) || !change.edits) return JSON.stringify(change);
    const { edits, ...rest } = change;
    const [text, editsText] = [JSON.stringify(rest), this.roomForEdits > 0 ? JSON.stringify(edits) : ""];
    this.roomForEdits -= Buffer.byteLength(editsText);
    return this.roomForEdits > 0 ? `${text.slice(0, -1)},"edits":${editsText}}` : text;
  }

  /** Edits must never be the reason that a write is refused. */
  private dropEdits(): void {
    this.roomForEdits = 0;
    this.store.run(
      "UPDATE changes SET change = json_remove(change, '$.edits') WHERE entry = ? AND json_valid(change)",
      this.key,
    );
    const sql = `UPDATE entries SET bytes =
      (SELECT total(octet_length(change) + ${ROW_OVERHEAD_BYTES}) FROM changes WHERE entry = key) WHERE key = ?`;
    this.store.run(sql, this.key);
  }

  private number(sql: string, ...values: (string | number)[]): number {
    return this.store.get(numberRow, sql, ...values)?.n ?? 0;
  }
}
