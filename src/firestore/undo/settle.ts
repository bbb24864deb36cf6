import { ApiError } from "../../google/api-error.ts";
import type { Firestore } from "../connection.ts";
import { type Reading, readDocument } from "../documents.ts";
import { fromMicros, instantBefore, toMicros } from "../timestamp.ts";
import type { Document } from "../wire.ts";
import { isRepeatable } from "../writes.ts";
import { type Change, isResultOf, type PendingChange, versionOf } from "./change.ts";

/** A deleted document leaves no time behind, so its last moment is found by halving: some 30 reads. */
async function lastVersion(
  firestore: Firestore,
  known: Document,
  since: string,
  now: string,
): Promise<Document> {
  let last = known;
  for (let [present, gone] = [toMicros(since), toMicros(now)]; gone - present > 1n; ) {
    const middle = (present + gone) / 2n;
    const document = await readDocument(firestore, known.name, { readTime: fromMicros(middle) });
    if (document) [last, present] = [document, middle];
    else gone = middle;
  }
  return last;
}

async function reconstruct(
  firestore: Firestore,
  change: PendingChange,
  since: string,
  now: Reading,
): Promise<Change> {
  const { name, writes, appliedAt } = change;
  const current = now.found.get(name);
  const at = (readTime: string) => readDocument(firestore, name, { readTime });
  if (appliedAt)
    return { name, before: await at(instantBefore(appliedAt)), after: versionOf(await at(appliedAt)) };

  let { before } = change;
  if (!change.exact && current?.updateTime && current.updateTime !== before?.updateTime) {
    before = await at(instantBefore(current.updateTime));
    // Among several increments or server times, ours cannot be told from another writer's.
    if (!writes.every(isRepeatable) && before?.updateTime !== change.before?.updateTime) return change;
  }
  if (!isResultOf(current, before, writes, since)) return change;
  if (!change.exact && !current && before) before = await lastVersion(firestore, before, since, now.readTime);
  return { name, before, after: versionOf(current) };
}

/**
 * Works out what a write did whose reply never reached the journal, from the versions that Firestore keeps
 * for an hour. A change that cannot be proved stays pending. `now` is a fresh read of the document.
 */
export async function settle(
  firestore: Firestore,
  change: Change,
  since: string,
  now: Reading,
): Promise<Change> {
  if ("after" in change) return change;
  try {
    return await reconstruct(firestore, change, since, now);
  } catch (error) {
    // Only the read time can be at fault in these reads, however the server words it.
    if (error instanceof ApiError && /^(FAILED_PRECONDITION|INVALID_ARGUMENT)$/.test(error.status))
      return change;
    throw error;
  }
}
