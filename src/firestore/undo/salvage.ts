import * as z from "zod/mini";
import { salvage } from "../../state/damage.ts";
import type { Store } from "../../state/store.ts";

const wholeEntry = z.object({
  key: z.number(),
  id: z.string(),
  command: z.string(),
  undoes: z.nullable(z.string()),
  endpoint: z.string(),
  project: z.string(),
  database: z.string(),
  created_ms: z.number(),
  since: z.string(),
  bytes: z.number(),
});
const wholeChange = z.object({ path: z.string(), change: z.string() });

/**
 * Copies the entries of a damaged journal that can be read to their end, and returns how many. Part of an
 * entry is not copied, since its undo would leave documents out and not know it.
 */
export function copyWholeEntries(damagedPath: string, journal: Store): number {
  let copied = 0;
  salvage(damagedPath, (damaged) => {
    const copy = (row: unknown) => {
      const { key, ...entry } = wholeEntry.parse(row);
      const values = Object.values(entry);
      journal.run(`INSERT INTO entries (${Object.keys(entry)}) VALUES (${values.map(() => "?")})`, ...values);
      for (const saved of damaged.prepare("SELECT * FROM changes WHERE entry = ?").iterate(key)) {
        const { path, change } = wholeChange.parse(saved);
        journal.run("INSERT INTO changes SELECT key, ?, ? FROM entries WHERE id = ?", path, change, entry.id);
      }
    };
    for (const row of damaged.prepare("SELECT * FROM entries ORDER BY key").iterate()) {
      try {
        journal.transaction(() => copy(row));
        copied++;
      } catch {
        // The entries after it may lie on sound pages.
      }
    }
  });
  return copied;
}
