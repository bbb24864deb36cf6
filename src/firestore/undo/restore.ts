import { guarded, type Step } from "../bulk/step.ts";
import { formatFieldPath } from "../shared/field-path.ts";
import { pathOf } from "../shared/paths.ts";
import type { Document, Fields, Write } from "../shared/wire.ts";
import { type Change, dataDigest, fieldsOf, type SettledChange } from "./change.ts";
import { type FieldEdit, reversal, withEdits } from "./field-changes.ts";
import type { UndoJournal } from "./journal.ts";
import { NOT_RECORDED } from "./written-fields.ts";

export const NEVER_CONFIRMED = "the write was never confirmed, and what it did cannot be proved now";

const NAMED_FIELDS = 20;

export interface Conflict {
  reason: string;
  /** The fields that were left, where the rest of the document could be put back. */
  fields?: string[];
}

/** What undo does about one document. With neither part, it is as it was. */
export interface Restore {
  step?: Step;
  conflict?: Conflict;
}

/** Why a document cannot be put back without losing someone's work, if it cannot. */
export function conflictReason(
  change: Change,
  current: Document | undefined,
  journal: UndoJournal,
): string | undefined {
  if (!("after" in change)) return NEVER_CONFIRMED;
  const { updateTime } = current ?? {};
  if (updateTime === change.after.updateTime) return undefined;
  // Undoing a later write gives the same data a new update time, and must not block undoing this one.
  const same = updateTime !== undefined && dataDigest(fieldsOf(current)) === change.after.digest;
  if (same && journal.restored(pathOf(change.name), updateTime)) return undefined;
  return updateTime ? `changed at ${updateTime}` : "deleted since";
}

export function isAsBefore({ before }: Change, current: Document | undefined): boolean {
  return dataDigest(fieldsOf(current)) === dataDigest(fieldsOf(before));
}

export function restoring({ name, before }: Change): Write {
  return before ? { update: { name, fields: before.fields ?? {} } } : { delete: name };
}

export function editing(name: string, edits: FieldEdit[]): Write {
  return {
    update: { name, fields: withEdits({}, edits) },
    updateMask: { fieldPaths: edits.map(({ path }) => formatFieldPath(path)) },
  };
}

/** Puts back the fields that a write changed. `written` gives the fields that it left, if they are known. */
export async function restoreFields(
  change: SettledChange,
  current: Document | undefined,
  written: () => Promise<Fields | undefined>,
  force: boolean,
): Promise<Restore> {
  const { name, before, after } = change;
  if (!before || after.updateTime === undefined) {
    // Taking a document's first fields from under later ones would leave a part that nobody wrote.
    if (dataDigest(fieldsOf(current)) === after.digest) return { step: guarded(restoring(change), current) };
    const since = before ? "deleted it, and it was created again" : "created it, and it changed";
    return { conflict: { reason: `the write ${since} at ${current?.updateTime}` } };
  }
  if (!current) return { conflict: { reason: "deleted since" } };
  const left = await written();
  if (!left) return { conflict: { reason: `changed at ${current.updateTime}, and ${NOT_RECORDED}` } };

  const { edits, changedSince } = reversal(before.fields ?? {}, left, current.fields ?? {}, force);
  const step = edits.length > 0 ? guarded(editing(name, edits), current) : undefined;
  const { length } = changedSince;
  if (length === 0) return { step };
  const fields = changedSince.slice(0, NAMED_FIELDS).map(formatFieldPath);
  const reason = `${length === 1 ? `the field ${fields[0]} has` : `${length} fields have`} changed since`;
  return { step, conflict: { reason, fields } };
}
