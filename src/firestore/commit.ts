import { messageOf, QuiverError, usageError } from "../base/error.ts";
import { MIB } from "../base/input-file.ts";
import { ApiError } from "../google/api-error.ts";
import { isTransient, outcomeIsUnknown, unknownOutcome, withRetries } from "../google/retry.ts";
import type { Firestore } from "./connection.ts";
import { readDocuments } from "./documents.ts";
import { pathOf } from "./paths.ts";
import { instantBefore } from "./timestamp.ts";
import { type PendingChange, settled } from "./undo/change.ts";
import { Journal, journalFault, undoIsOn } from "./undo/journal.ts";
import type { UndoLog } from "./undo/log.ts";
import { settle } from "./undo/settle.ts";
import { type Document, type Methods, type Write, type WriteResult, writtenName } from "./wire.ts";
import { appliesAtMostOnce, isRepeatable } from "./writes.ts";

export const MOST_WRITES = 500;
const LARGEST_REQUEST_BYTES = 10 * MIB;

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

/** Says in our words which document a refused write was about, and what to do next. */
function explainRefusal(firestore: Firestore, error: unknown, writes: Write[]): unknown {
  const [write] = writes;
  if (!(error instanceof ApiError) || error.code !== error.status || !write) return error;
  if (writes.length > 1)
    return error.with({ message: `no write of the batch was applied: ${error.message}` });
  const path = pathOf(writtenName(write));
  const { exists, updateTime } = write.currentDocument ?? {};
  if (error.status === "ALREADY_EXISTS") {
    return error.with({
      message: `${path} already exists`,
      hint: "Use update to change it, or set to replace it.",
    });
  }
  if (error.status === "NOT_FOUND" && (exists || updateTime)) {
    const hint = write.update ? "Check the path, or use set --merge to create it." : "Check the path.";
    return error.with({ message: `no document at ${path}`, hint });
  }
  if (error.status === "FAILED_PRECONDITION" && updateTime) {
    const hint = `Read it again, and decide anew: ${firestore.command(["get", path])}`;
    return error.with({ message: `${path} is no longer as it was at ${updateTime}`, hint });
  }
  return error;
}

/** Sends the commit, and again after a fault only where that cannot apply anything twice. */
async function send(firestore: Firestore, writes: Write[], undo: string | undefined) {
  const resendable = writes.some(appliesAtMostOnce) || writes.every(isRepeatable);
  let doubt: QuiverError | undefined;
  const mayRetry = (error: unknown) => {
    if (error instanceof QuiverError && outcomeIsUnknown(error)) doubt ??= error;
    return isTransient(error) && (resendable || !doubt);
  };
  try {
    const reply = await withRetries(() => firestore.call("commit", { writes }), mayRetry, firestore.runtime);
    return { reply, resent: doubt !== undefined };
  } catch (error) {
    if (!doubt) throw explainRefusal(firestore, error, writes);
    const paths = writes.slice(0, 3).map((write) => pathOf(writtenName(write)));
    const hint = `Look before you repeat it: ${firestore.command(["get", ...paths])}`;
    throw unknownOutcome("the write", doubt, hint).with({ fields: { undo } });
  }
}

function pendingChanges(writes: Write[], found: Map<string, Document>): PendingChange[] {
  return [...Map.groupBy(writes, writtenName)].map(([name, own]) => {
    const { exists, updateTime } = own[0]?.currentDocument ?? {};
    const before = exists === false ? undefined : found.get(name);
    return {
      name,
      before,
      writes: own,
      exact: exists === false || (!!updateTime && updateTime === before?.updateTime),
    };
  });
}

/**
 * Another writer may have come between our read and our commit. Reading once more, a microsecond before
 * the commit, gives the exact earlier state with no lock and no retry, however busy the document is.
 */
async function settleCommit(
  firestore: Firestore,
  log: UndoLog,
  changes: PendingChange[],
  writes: Write[],
  reply: Methods["commit"][1],
) {
  const { commitTime = "", writeResults = [] } = reply;
  const inexact = changes.filter(({ exact }) => !exact);
  log.save(inexact.map((change) => ({ ...change, appliedAt: commitTime })));
  const names = inexact.map(({ name }) => name);
  const earlier =
    names.length > 0
      ? await readDocuments(firestore, names, { readTime: instantBefore(commitTime) })
      : undefined;
  return changes.map((change) => {
    const results = change.writes.map((write) => writeResults[writes.indexOf(write)] ?? {});
    return settled(
      { ...change, before: change.exact ? change.before : earlier?.found.get(change.name) },
      results,
    );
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

async function saveIntent(firestore: Firestore, writes: Write[], command: string) {
  try {
    const journal = new Journal(firestore);
    const { found, readTime } = await readDocuments(firestore, writes.map(writtenName));
    const changes = pendingChanges(writes, found);
    const log = journal.begin(command, readTime);
    log.intend(changes);
    return { log, changes };
  } catch (error) {
    throw journalFault(error);
  }
}

/** Applies writes all together or not at all, in one `:commit`, and saves the way back first. */
export async function commit(
  firestore: Firestore,
  writes: Write[],
  { command, noUndo }: CommitOptions,
): Promise<Committed> {
  if (writes.length > MOST_WRITES || Buffer.byteLength(JSON.stringify(writes)) > LARGEST_REQUEST_BYTES) {
    throw usageError(
      `one commit takes at most ${MOST_WRITES} writes and 10 MiB`,
      "Split it, or use fs-data import.",
    );
  }
  if (firestore.runtime.dryRun || !undoIsOn(firestore, noUndo)) {
    return { results: (await send(firestore, writes, undefined)).reply.writeResults ?? [] };
  }

  const { log, changes } = await saveIntent(firestore, writes, command);
  const { reply, resent } = await send(firestore, writes, log.id).catch((error: unknown) => {
    if (!outcomeIsUnknown(error))
      log.save(
        [],
        changes.map(({ name }) => name),
      );
    log.close();
    throw error;
  });
  let known: { name: string; before?: Document }[] = changes;
  try {
    const learned = await (resent
      ? settleResent(firestore, log, changes)
      : settleCommit(firestore, log, changes, writes, reply));
    log.save(learned);
    known = learned;
  } catch (error) {
    // The write is done, and must not look as if it had failed.
    firestore.runtime.notice(
      `the write is done, but after an hour its undo will need --force: ${messageOf(error)}`,
    );
  }
  const before = new Map(known.flatMap((change) => (change.before ? [[change.name, change.before]] : [])));
  return { results: reply.writeResults ?? [], undo: log.id, before };
}
