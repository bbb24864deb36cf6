import { digest } from "../../base/digest.ts";
import { toMicros } from "../shared/timestamp.ts";
import { applyWrites } from "../shared/values/apply.ts";
import { getField } from "../shared/values/fields.ts";
import { canonicalText } from "../shared/values/print.ts";
import { type Document, type Fields, type Write, type WriteResult, writtenName } from "../shared/wire.ts";
import { editsBetween, type FieldEdit } from "./field-changes.ts";

/** A document as a write left it. */
export interface Version {
  /** Absent where the write left no document. */
  updateTime?: string;
  digest: string;
}

interface Earlier {
  name: string;
  /** Absent where there was no document. */
  before?: Document;
  /** The document that holds the other half of a move. The two are undone together or not at all. */
  partner?: string;
}

/** Saved before a write is sent, so that a kill at any later point leaves a way back. */
export interface PendingChange extends Earlier {
  writes: Write[];
  /** Whether a precondition ties the write to `before`. If not, another writer may have come between. */
  exact: boolean;
  /** Set while the only try sent is one of `tiedWrites`: it applied to `before`, or not at all. */
  tied?: true;
  /** The commit time, once it is known. */
  appliedAt?: string;
}

/** A write known to have turned exactly `before` into `after`. */
export interface SettledChange extends Earlier {
  after: Version;
  /** What turned `before` into `after`. Absent for a delete, in a journal of 0.1.0, and where room ran out. */
  edits?: FieldEdit[];
}

/** One document's part in an undoable command. Stored as JSON, so its form is part of the journal's version. */
export type Change = PendingChange | SettledChange;

export function fieldsOf(document: Document | undefined): Fields | undefined {
  return document && (document.fields ?? {});
}

export function dataDigest(fields: Fields | undefined): string {
  return fields ? digest(canonicalText(fields)).slice(0, 32) : "absent";
}

export function changeBetween(
  name: string,
  before: Document | undefined,
  after: Document | undefined,
): SettledChange {
  const fields = fieldsOf(after);
  return {
    name,
    before,
    after: { updateTime: after?.updateTime, digest: dataDigest(fields) },
    edits: fields && editsBetween(before?.fields ?? {}, fields),
  };
}

/** A commit's change to each of its documents, given those that a read found. */
export function pendingChanges(writes: Write[], found: Map<string, Document>): PendingChange[] {
  return [...Map.groupBy(writes, writtenName)].map(([name, own]) => {
    const { exists, updateTime } = own[0]?.currentDocument ?? {};
    const before = exists === false ? undefined : found.get(name);
    const exact = exists === false || (!!updateTime && updateTime === before?.updateTime);
    return { name, before, writes: own, exact };
  });
}

/**
 * The writes with each document tied to the version that was read, so that success proves the earlier
 * state. Undefined where they are tied already, or where tying would be wrong.
 */
export function tiedWrites(writes: Write[], changes: PendingChange[]): Write[] | undefined {
  // Were the reply lost, another writer's increment that got ours refused would pass for ours, and be undone.
  if (writes.some(({ updateTransforms }) => updateTransforms?.some(({ increment }) => increment))) return;
  const ties = new Map<Write, Write>();
  for (const { before, writes: own, exact } of changes) {
    const [first] = own;
    if (exact || !first) continue;
    // The caller's own precondition failed at the read, and must not be replaced by one that holds.
    if (first.currentDocument?.updateTime || (first.currentDocument?.exists && !before)) return;
    const currentDocument = before ? { updateTime: before.updateTime } : { exists: false };
    ties.set(first, { ...first, currentDocument });
  }
  return ties.size > 0 ? writes.map((write) => ties.get(write) ?? write) : undefined;
}

/** Settles a change from the server's results for its writes. */
export function settled(
  { name, before, writes }: Omit<PendingChange, "exact">,
  results: WriteResult[],
): SettledChange {
  const serverTime = results
    .flatMap(({ transformResults }) => transformResults ?? [])
    .find((value) => value.timestampValue);
  const fields = applyWrites(fieldsOf(before), writes, () => serverTime);
  return changeBetween(name, before, fields && { name, fields, updateTime: results.at(-1)?.updateTime });
}

/** Whether a document's time is no later than the server time `since`. */
export function predates(time: string | undefined, since: string): boolean {
  return time !== undefined && toMicros(time) <= toMicros(since);
}

/**
 * Whether the server's times prove that a change did nothing to the document that is now `current`. A
 * write that alters no value keeps the update time, and a refused create leaves an older document.
 */
export function hadNoEffect(change: Change, current: Document | undefined, since: string): boolean {
  if ("after" in change) return change.after.updateTime === change.before?.updateTime;
  return predates(change.before ? current?.updateTime : current?.createTime, since);
}

/** Whether `current` is what `writes` make of `before`, and was written later than the server time `since`. */
export function isResultOf(
  current: Document | undefined,
  before: Document | undefined,
  writes: Write[],
  since: string,
): boolean {
  const expected = applyWrites(fieldsOf(before), writes, (path) => {
    const held = getField(current?.fields, path);
    return held?.timestampValue ? held : { timestampValue: since };
  });
  if (!expected || !current) return !expected && !current;
  return (
    !predates(before ? current.updateTime : current.createTime, since) &&
    canonicalText(expected) === canonicalText(current.fields)
  );
}
