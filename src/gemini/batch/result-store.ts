import * as z from "zod/mini";
import { Store } from "../../state/store.ts";
import { BatchBill } from "./batch-bill.ts";
import type { RowResult } from "./row-result.ts";

const SCHEMA = {
  name: "answers",
  migrations: [
    "CREATE TABLE answers (key TEXT UNIQUE, failed INTEGER NOT NULL, taken INTEGER NOT NULL DEFAULT 0, result TEXT NOT NULL)",
  ],
};

const answerRow = z.object({ rowid: z.number(), result: z.string() });

/** Results as they arrive, in any order. They spill to a temporary file, so a job of any size fits. */
export class ResultStore {
  readonly bill = new BatchBill();
  received = 0;
  hasMedia = false;
  private readonly store = Store.inMemory(SCHEMA);

  constructor() {
    this.store.exec("BEGIN");
  }

  /** Of two results for one key, an answer beats a failure. */
  add(result: RowResult): void {
    this.received++;
    this.hasMedia ||= result.media !== undefined;
    this.bill.add(result);
    this.store.run(
      `INSERT INTO answers (key, failed, result) VALUES (?, ?, ?)
       ON CONFLICT (key) DO UPDATE SET failed = excluded.failed, result = excluded.result WHERE failed`,
      ...[result.key, Number(result.error !== undefined), JSON.stringify(result)],
    );
  }

  take(key: string): RowResult | undefined {
    const sql = "UPDATE answers SET taken = 1 WHERE key = ? RETURNING rowid, result";
    const found = this.store.get(answerRow, sql, key);
    return found && JSON.parse(found.result);
  }

  /** Those that no row has taken, in the order they came. */
  *rest(): Generator<RowResult> {
    const sql = "SELECT rowid, result FROM answers WHERE rowid > ? AND NOT taken ORDER BY rowid LIMIT 1";
    for (let found = this.store.get(answerRow, sql, 0); found; ) {
      yield JSON.parse(found.result);
      found = this.store.get(answerRow, sql, found.rowid);
    }
  }
}
