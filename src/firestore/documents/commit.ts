import { messageOf, usageError } from "../../base/error.ts";
import { MIB } from "../../base/files/input-file.ts";
import { outcomeIsUnknown } from "../../google/retry.ts";
import type { Firestore } from "../client/connection.ts";
import { instantBefore } from "../shared/timestamp.ts";
import { type Document, type Write, type WriteResult, writtenName } from "../shared/wire.ts";
import { type Change, type PendingChange, pendingChanges, settled, tiedWrites } from "../undo/change.ts";
import { journalFault, UndoJournal, undoIsOn } from "../undo/journal.ts";
import type { UndoLog } from "../undo/log.ts";
import { settle } from "../undo/settle.ts";
import { type Sent, sendCommit } from "./commit-request.ts";
import { readDocuments } from "./read.ts";

export const MOST_WRITES = 500;
const LARGEST_REQUEST_BYTES = 10 * MIB;
const EARLIEST_TIME = "1970-01-01T00:00:00Z";

export interface Committed {
  results: WriteResult[];
  /** The id that takes it back, unless undo is off. */
  undo?: string;
  /** The documents as they were just before, by name, unless undo is off. */
  before?: Map<string, Document>;
}

export interface CommitOptions {
  /** What `history` calls it. */
  command: string;
  noUndo: boolean;
}

/** Journal work without which the write must not be sent. */
function required<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw journalFault(error);
  }
}

/** Journal work whose failure must not take the place of the write's outcome. Undo copes without it. */
function optional(work: () => void): void {
  try {
    work();
  } catch {
    // The change stays pending, as after a kill.
  }
}

/**
 * Reads the documents and saves them. The entry is begun while the read is on its way, since SQLite's first
 * write to a journal costs several times what the next does.
 */
async function saveIntent(firestore: Firestore, writes: Write[], command: string) {
  const reading = readDocuments(firestore, writes.map(writtenName));
  // Its failure is met below, unless the journal fails first.
  reading.catch(() => {});
  // The request leaves once the promises before it have run, and the journal blocks this thread.
  await new Promise(setImmediate);
  const log = required(() => new UndoJournal(firestore).begin(command, EARLIEST_TIME));
  try {
    const { found, readTime } = await reading;
    const changes = pendingChanges(writes, found);
    const tied = tiedWrites(writes, changes);
    log.intendSince(readTime, tied ? changes.map((change) => ({ ...change, tied: true })) : changes);
    return { log, changes, tied };
  } catch (error) {
    optional(() => log.close());
    throw journalFault(error);
  }
}

/**
 * Unless the commit was tied, another writer may have come between our read and it. Reading once more, a
 * microsecond before the commit, gives the exact earlier state with no lock, however busy the document is.
 */
async function settleCommit(
  firestore: Firestore,
  log: UndoLog,
  changes: PendingChange[],
  writes: Write[],
  { reply: { commitTime = "", writeResults = [] }, tied }: Sent,
) {
  const inexact = tied ? [] : changes.filter(({ exact }) => !exact);
  const names = inexact.map(({ name }) => name);
  let earlier: Map<string, Document> | undefined;
  if (inexact.length > 0) {
    optional(() => log.save(inexact.map((change) => ({ ...change, appliedAt: commitTime }))));
    earlier = (await readDocuments(firestore, names, { readTime: instantBefore(commitTime) })).found;
  }
  return changes.map((change) => {
    const results = change.writes.map((write) => writeResults[writes.indexOf(write)] ?? {});
    const before = earlier && !change.exact ? earlier.get(change.name) : change.before;
    return settled({ ...change, before }, results);
  });
}

/** After a resend, the reply's commit time may not be that of the try which took effect. */
async function settleResent(firestore: Firestore, log: UndoLog, changes: PendingChange[]) {
  const now = await readDocuments(
    firestore,
    changes.map(({ name }) => name),
  );
  return Promise.all(changes.map((change) => settle(firestore, change, log.since, now)));
}

async function commitWithUndo(firestore: Firestore, writes: Write[], command: string): Promise<Committed> {
  const { log, changes, tied } = await saveIntent(firestore, writes, command);
  const tiedTry = tied && { writes: tied, abandon: () => required(() => log.save(changes)) };
  const sent = await sendCommit(firestore, writes, { undo: log.id, tiedTry }).catch((error: unknown) => {
    if (outcomeIsUnknown(error)) throw error;
    optional(() => {
      log.save([], writes.map(writtenName));
      log.close();
    });
    throw error;
  });

  let known: Change[] = changes;
  try {
    known = await (sent.resent
      ? settleResent(firestore, log, changes)
      : settleCommit(firestore, log, changes, writes, sent));
    log.save(known);
  } catch (error) {
    // The write is done, and must not look as if it had failed.
    firestore.runtime.notice(
      `the write is done, but after an hour its undo will need --force: ${messageOf(error)}`,
    );
  }
  const before = new Map(known.flatMap((change) => (change.before ? [[change.name, change.before]] : [])));
  return { results: sent.reply.writeResults ?? [], undo: log.id, before };
}

/** Applies writes all together or not at all, in one `:commit`, and saves the way back first. */
export async function commit(
  firestore: Firestore,
  writes: Write[],
  { command, noUndo }: CommitOptions,
): Promise<Committed> {
  // One document has a limit of its own, which on Enterprise is above that of a request.
  const tooLarge = writes.length > 1 && Buffer.byteLength(JSON.stringify(writes)) > LARGEST_REQUEST_BYTES;
  if (writes.length > MOST_WRITES || tooLarge) {
    throw usageError(
      `one commit takes at most ${MOST_WRITES} writes and 10 MiB`,
      "Split it, or use fs-data import.",
    );
  }
  if (firestore.runtime.dryRun || !undoIsOn(firestore, noUndo)) {
    return { results: (await sendCommit(firestore, writes)).reply.writeResults ?? [] };
  }
  return commitWithUndo(firestore, writes, command);
}
