import type { Firestore } from "../client/connection.ts";
import { readDocument } from "../documents/read.ts";
import { pathOf } from "../shared/paths.ts";
import type { Document, Fields } from "../shared/wire.ts";
import { dataDigest, fieldsOf, type SettledChange } from "./change.ts";
import { withEdits } from "./field-changes.ts";
import type { UndoJournal } from "./journal.ts";
import { isVersionGone } from "./settle.ts";

export const NOT_RECORDED =
  "the journal holds only a digest of what was written, and no copy of that version is left";

/** The fields that a write left, where the journal holds its edits. */
export function recordedFields({ before, edits }: SettledChange): Fields | undefined {
  return edits && withEdits(before?.fields ?? {}, edits);
}

/**
 * The fields of a document that a write left in place. Without its edits, they come from a copy of that
 * version that matches the digest: the `current` one, one that a later write saved, or Firestore's own.
 */
export async function writtenFields(
  firestore: Firestore,
  journal: UndoJournal,
  change: SettledChange,
  current: Document | undefined,
): Promise<Fields | undefined> {
  const { name, after } = change;
  const { updateTime } = after;
  const matching = (document: Document | undefined) =>
    dataDigest(fieldsOf(document)) === after.digest ? fieldsOf(document) : undefined;
  const known = recordedFields(change) ?? matching(current);
  if (known || updateTime === undefined) return known;
  try {
    return (
      matching(journal.savedVersion(pathOf(name), updateTime)) ??
      matching(await readDocument(firestore, name, { readTime: updateTime }))
    );
  } catch (error) {
    if (isVersionGone(error)) return undefined;
    throw error;
  }
}
