import { ApiError } from "../../google/api-error.ts";
import type { Firestore } from "../client/connection.ts";
import { type ReadResult, readDocument } from "../documents/read.ts";
import { isRepeatable } from "../documents/writes.ts";
import { fromMicros, instantBefore, toMicros } from "../shared/timestamp.ts";
import type { Document } from "../shared/wire.ts";
import { type Change, changeBetween, isResultOf, type PendingChange } from "./change.ts";

/** In a read of an earlier version only the read time can be at fault, however the server words it. */
export function isVersionGone(error: unknown): boolean {
  return error instanceof ApiError && /^(FAILED_PRECONDITION|INVALID_ARGUMENT)$/.test(error.status);
}

/**
 * The versions on either side of the moment between `since` and `now` at which `holds` stops being true of a
 * document. A deleted document leaves no time behind, so that moment is found by halving: some 30 reads.
 */
async function versionsAround(
  firestore: Firestore,
  known: Document,
  since: string,
  now: ReadResult,
  holds: (document: Document) => boolean,
): Promise<{ last: Document; next: Document | undefined }> {
  let [last, next] = [known, now.found.get(known.name)];
  for (let [early, late] = [toMicros(since), toMicros(now.readTime)]; late - early > 1n; ) {
    const middle = (early + late) / 2n;
    const document = await readDocument(firestore, known.name, { readTime: fromMicros(middle) });
    if (document && holds(document)) [last, early] = [document, middle];
    else [next, late] = [document, middle];
  }
  return { last, next };
}

/** The version that followed `before`. Where there was no document, the first version of the current one. */
async function successor(
  firestore: Firestore,
  { name, before }: PendingChange,
  since: string,
  now: ReadResult,
) {
  const current = now.found.get(name);
  if (!before) return readDocument(firestore, name, { readTime: current?.createTime });
  const isBefore = (document: Document | undefined) => document?.updateTime === before.updateTime;
  const readTime = current?.updateTime && instantBefore(current.updateTime);
  if (readTime && isBefore(await readDocument(firestore, name, { readTime }))) return current;
  return (await versionsAround(firestore, before, since, now, isBefore)).next;
}

/** A tied write made the version after `before`, or it made none. */
async function reconstructTied(
  firestore: Firestore,
  change: PendingChange,
  since: string,
  now: ReadResult,
): Promise<Change> {
  const { name, before, writes } = change;
  // The request may still be on its way.
  if (now.found.get(name)?.updateTime === before?.updateTime) return change;
  const next = await successor(firestore, change, since, now);
  return changeBetween(name, before, isResultOf(next, before, writes, since) ? next : before);
}

async function reconstruct(
  firestore: Firestore,
  change: PendingChange,
  since: string,
  now: ReadResult,
): Promise<Change> {
  const { name, writes, appliedAt } = change;
  const current = now.found.get(name);
  const at = (readTime: string) => readDocument(firestore, name, { readTime });
  if (appliedAt) return changeBetween(name, await at(instantBefore(appliedAt)), await at(appliedAt));

  let { before } = change;
  if (!change.exact && current?.updateTime && current.updateTime !== before?.updateTime) {
    before = await at(instantBefore(current.updateTime));
    // Among several increments or server times, ours cannot be told from another writer's.
    if (!writes.every(isRepeatable) && before?.updateTime !== change.before?.updateTime) return change;
  }
  if (!isResultOf(current, before, writes, since)) return change;
  if (!change.exact && !current && before)
    before = (await versionsAround(firestore, before, since, now, () => true)).last;
  return changeBetween(name, before, current);
}

/**
 * Works out what a write did whose reply never reached the journal, from the versions that Firestore keeps
 * for an hour. A change that cannot be proved stays pending. `now` is a fresh read of the document.
 */
export async function settle(
  firestore: Firestore,
  change: Change,
  since: string,
  now: ReadResult,
): Promise<Change> {
  if ("after" in change) return change;
  try {
    return await (change.tied ? reconstructTied : reconstruct)(firestore, change, since, now);
  } catch (error) {
    if (isVersionGone(error)) return change;
    throw error;
  }
}
