import { Exit, notFoundError, QuiverError } from "../../base/error.ts";
import { inBatches } from "../bulk/pool.ts";
import type { Firestore } from "../client/connection.ts";
import { type ReadResult, readDocuments } from "../documents/read.ts";
import { formatFieldPath } from "../shared/field-path.ts";
import { pathOf } from "../shared/paths.ts";
import { applyWrites } from "../shared/values/apply.ts";
import { getField } from "../shared/values/fields.ts";
import { printFields, printValue } from "../shared/values/print.ts";
import type { Fields, Value } from "../shared/wire.ts";
import { type Change, fieldsOf, hadNoEffect, type PendingChange } from "./change.ts";
import { editsBetween } from "./field-changes.ts";
import { UndoJournal } from "./journal.ts";
import type { UndoLog } from "./log.ts";
import { isUnapplied, pairOf, settlePair } from "./pair.ts";
import { readChange, sizeOf } from "./saved-change.ts";
import { settle } from "./settle.ts";
import { NOT_RECORDED, recordedFields, writtenFields } from "./written-fields.ts";

const PAGE_CHANGES = 25;
const UNCONFIRMED = "the write was never confirmed, so this is what it was to do";
const UNKNOWN_TIME: Value = { stringValue: "(the server's time)" };

/** What a write did to one document. */
export interface DocumentChange {
  path: string;
  change: "created" | "updated" | "deleted" | "unchanged" | "unknown";
  /** By field path. A side is left out where the field was absent. */
  fields?: Record<string, { before?: unknown; after?: unknown }>;
  movedTo?: string;
  movedFrom?: string;
  confirmed?: false;
  note?: string;
  /** The whole earlier document, where the fields that changed cannot be told. */
  before?: unknown;
}

function compared(name: string, before: Fields | undefined, after: Fields | undefined, root: string) {
  const print = (value: Value | undefined) => value && printValue(value, root);
  const fields = editsBetween(before ?? {}, after ?? {}).map(({ path, value }) => [
    formatFieldPath(path),
    { before: print(getField(before, path)), after: print(value) },
  ]);
  let change: DocumentChange["change"] = fields.length > 0 ? "updated" : "unchanged";
  if (!before !== !after) change = after ? "created" : "deleted";
  return { path: pathOf(name), change, fields: Object.fromEntries(fields) };
}

function intended({ name, before, writes }: PendingChange, root: string): DocumentChange {
  const described = compared(
    name,
    fieldsOf(before),
    applyWrites(fieldsOf(before), writes, () => UNKNOWN_TIME),
    root,
  );
  return { ...described, confirmed: false, note: UNCONFIRMED };
}

/** Whether the journal alone tells what a change did. */
function isComplete(change: Change): boolean {
  return "after" in change && (change.edits !== undefined || change.after.updateTime === undefined);
}

async function describe(
  firestore: Firestore,
  journal: UndoJournal,
  entry: UndoLog,
  saved: Change,
  now: ReadResult | undefined,
): Promise<DocumentChange> {
  const { root } = firestore;
  const { since } = entry;
  const pair = pairOf(entry, saved);
  let change = saved;
  if (now && pair) [change] = await settlePair(firestore, pair, since, now);
  else if (now) change = await settle(firestore, saved, since, now);
  const { name } = change;
  const [before, current] = [fieldsOf(change.before), now?.found.get(name)];
  if (!("after" in change)) {
    const unapplied = now && (pair ? isUnapplied(pair, now) : hadNoEffect(change, current, since));
    if (!unapplied) return intended(change, root);
    return { ...compared(name, before, before, root), note: "the write was not applied" };
  }
  if (change.after.updateTime === undefined) return compared(name, before, undefined, root);
  if (hadNoEffect(change, current, since)) return compared(name, before, before, root);
  const after = now ? await writtenFields(firestore, journal, change, current) : recordedFields(change);
  if (after) return compared(name, before, after, root);
  return {
    path: pathOf(name),
    change: before ? "updated" : "created",
    note: `its fields cannot be shown: ${now ? NOT_RECORDED : "the journal holds only a digest of what was written"}`,
    before: before && printFields(before, root),
  };
}

function withPartner(described: DocumentChange, { partner }: Change): DocumentChange {
  const { path, change, ...rest } = described;
  const other = partner && pathOf(partner);
  if (change === "deleted") return { path, change, movedTo: other, ...rest };
  return change === "created" ? { path, change, movedFrom: other, ...rest } : described;
}

/** Reads the documents that the journal cannot describe alone. History is still shown without a server. */
async function readIncomplete(firestore: Firestore, changes: Change[]): Promise<ReadResult | undefined> {
  const names = changes
    .filter((change) => !isComplete(change))
    .flatMap(({ name, partner }) => [name, partner ?? name]);
  try {
    return names.length > 0 ? await readDocuments(firestore, names) : undefined;
  } catch (error) {
    if (!(error instanceof QuiverError) || error.exit === Exit.interrupted) throw error;
    firestore.runtime.notice(`only what the journal holds is shown, as a read failed: ${error.message}`);
    return undefined;
  }
}

/** What one command changed, a document at a time in order of path: only `path`, or those past `after`. */
export async function* describeChanges(
  firestore: Firestore,
  id: string,
  { path, after }: { path?: string; after?: string },
): AsyncGenerator<DocumentChange> {
  const journal = UndoJournal.forReading(firestore);
  const entry = journal.find(id);
  const paths = path === undefined ? journal.paths(id, after) : [path].values();
  const rows = paths.map((path) => {
    const change = readChange(entry, firestore.name(path));
    if (change) return { path, change: change === "damaged" ? undefined : change };
    throw notFoundError(
      `${id} did not write ${path}`,
      `See what it wrote with: ${firestore.command(["history", id])}`,
    );
  });
  for (const page of inBatches(rows, ({ change }) => (change ? sizeOf(change) : 0), PAGE_CHANGES)) {
    const now = await readIncomplete(
      firestore,
      page.flatMap(({ change }) => change ?? []),
    );
    for (const { path, change } of page) {
      if (change) yield withPartner(await describe(firestore, journal, entry, change, now), change);
      else yield { path, change: "unknown", note: `its record is damaged in ${journal.path}` };
    }
  }
}
