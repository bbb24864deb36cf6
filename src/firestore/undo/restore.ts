import { guarded, type Step } from "../bulk/step.ts";
import type { ReadResult } from "../documents/read.ts";
import { formatFieldPath } from "../shared/field-path.ts";
import { pathOf } from "../shared/paths.ts";
import type { Document, Fields, Write } from "../shared/wire.ts";
import { type Change, dataDigest, fieldsOf, predates, type SettledChange } from "./change.ts";
import { type FieldEdit, reversal, withEdits } from "./field-changes.ts";
import type { UndoJournal } from "./journal.ts";
import { isUnapplied, type Pair } from "./pair.ts";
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

/** What undo does about a move: steps to commit together, or the reason to leave each half. */
export interface PairRestore {
  steps: Step[];
  reasons?: [string, string];
}

/** Steps that move a document back as it is now, if its old place is still free. */
export function moveBack(pair: Pair, { found }: ReadResult, journal: UndoJournal): Step[] | undefined {
  const source = pair.find((change) => "after" in change && change.after.updateTime === undefined);
  const created = pair.find(({ before }) => !before);
  if (!source || !created || !("after" in created) || found.has(source.name)) return undefined;
  const copy = found.get(created.name);
  if (!copy?.createTime || !created.after.updateTime) return undefined;
  // A document that was created there after the move is not its copy, unless an undo brought it back.
  const isCopy =
    predates(copy.createTime, created.after.updateTime) ||
    journal.restored(pathOf(copy.name), copy.createTime);
  if (!isCopy) return undefined;
  const update = { name: source.name, fields: copy.fields ?? {} };
  return [guarded({ update }, undefined), guarded({ delete: copy.name }, copy)];
}

/** A copy is deleted only by the commit that brings its source back, so that no document is lost. */
export function restorePair(
  pair: Pair,
  now: ReadResult,
  journal: UndoJournal,
  { force, fields }: { force: boolean; fields: boolean },
): PairRestore {
  const current = ({ name }: Change) => now.found.get(name);
  const differing = pair.filter((change) => !isAsBefore(change, current(change)));
  if (differing.length === 0 || isUnapplied(pair, now)) return { steps: [] };
  const movedBack = fields ? moveBack(pair, now, journal) : undefined;
  if (movedBack) return { steps: movedBack };
  const [one, other] = pair.map((change) => conflictReason(change, current(change), journal));
  if ((one || other) && (fields || !force)) {
    const because = ({ name }: Change, reason = "") =>
      `the other half of its move, ${pathOf(name)}, is left: ${reason}`;
    return { steps: [], reasons: [one ?? because(pair[1], other), other ?? because(pair[0], one)] };
  }
  return { steps: differing.map((change) => guarded(restoring(change), current(change))) };
}
