import * as z from "zod/mini";
import type { Run } from "./run.ts";

/** The author of a note that no specialist wrote. No specialist may take the name. */
export const STRATEGIST = "strategist";

const LogEntry = z.object({
  entry: z.number(),
  time: z.string(),
  agent: z.string(),
  /** `note`, or the status with which a specialist ended. Only notes come from the command line. */
  kind: z.string(),
  text: z.string(),
});
export type LogEntry = z.infer<typeof LogEntry>;

const PAGE = 100;

export function appendToLog(run: Run, agent: string, kind: string, text: string): LogEntry {
  const sql = "INSERT INTO log (time, agent, kind, text) VALUES (?, ?, ?, ?) RETURNING *";
  return LogEntry.parse(run.store.get(LogEntry, sql, new Date().toISOString(), agent, kind, text));
}

/** The entries before the one numbered `before`, newest first. */
export function* readLog(run: Run, before = Number.MAX_SAFE_INTEGER): Generator<LogEntry> {
  const sql = `SELECT * FROM log WHERE entry < ? ORDER BY entry DESC LIMIT ${PAGE}`;
  for (let next: number | undefined = before; next !== undefined; ) {
    const page: LogEntry[] = run.store.all(LogEntry, sql, next);
    yield* page;
    next = page[PAGE - 1]?.entry;
  }
}
