import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { isWithin, parseFieldPath } from "../../shared/field-path.ts";
import type { Admin } from "../client/admin.ts";
import { ANY_FIELD } from "../client/names.ts";
import { isEnterprise } from "../databases/databases.ts";
import type { Operation } from "../operations/operation-record.ts";
import {
  type FieldChange,
  FieldFilter,
  type FieldId,
  type FieldIndex,
  formatFieldIndex,
  getField,
  type LiveField,
  listFields,
  missingFrom,
} from "./fields.ts";
import { type FieldOverride, fieldKey, type IndexFile } from "./index-file.ts";
import { type IndexSpec, isSameIndex, soleField } from "./index-spec.ts";
import { type LiveIndex, listIndexes } from "./indexes.ts";
import { isBeingRemoved, runningTtlRemovals, ttlIsTaken } from "./ttl.ts";

export interface FieldUpdate {
  field: FieldId;
  change: FieldChange;
  add: FieldIndex[];
  remove: FieldIndex[];
}

/** A field's own settings that the file does not ask for. */
export interface UnlistedField {
  field: FieldId;
  indexes: FieldIndex[] | undefined;
  ttl: boolean;
}

/** How a database differs from an index file. */
export interface IndexPlan {
  create: IndexSpec[];
  /** Indexes of the file that an earlier run started. */
  building: LiveIndex[];
  update: FieldUpdate[];
  delete: LiveIndex[];
  /** Removals of TTL policies that an earlier run started. */
  ttlRemovals: Operation[];
  /** Why the plan cannot be carried out, where a policy that stays is in the way of the file's. */
  ttlConflict: QuiverError | undefined;
  /** What the database has and the file does not, where it is not to be pruned. */
  keep: { indexes: LiveIndex[]; fields: UnlistedField[] };
}

/** All that an index file describes. */
export async function readIndexing(admin: Admin): Promise<{ indexes: LiveIndex[]; fields: LiveField[] }> {
  const indexes = await Array.fromAsync(listIndexes(admin));
  return { indexes, fields: await Array.fromAsync(listFields(admin, FieldFilter.either)) };
}

function pathOf({ fieldPath }: FieldId) {
  return fieldPath === ANY_FIELD ? [] : parseFieldPath(fieldPath);
}

/** Whether `field` can take its indexes from `ancestor`: a map that holds it, or `*`. */
function inheritsFrom(field: FieldId, ancestor: FieldId): boolean {
  return field.collectionGroup === ancestor.collectionGroup && isWithin(pathOf(field), pathOf(ancestor));
}

/** A field that the file lists. Indexes from an earlier override, and a TTL policy, go only by pruning. */
function listedUpdate(wanted: FieldOverride, live: LiveField, prune: boolean): FieldUpdate {
  const add = missingFrom(live.indexes, wanted.indexes);
  const remove = prune || live.inherits ? missingFrom(wanted.indexes, live.indexes) : [];
  const change: FieldChange = {};
  if (add.length + remove.length > 0) change.indexes = [...missingFrom(remove, live.indexes), ...add];
  if (wanted.ttl === true && !live.ttl) change.ttl = {};
  if (wanted.ttl === false && live.ttl && prune) change.ttl = "remove";
  return { field: live, change, add, remove };
}

function unlistedUpdate(live: LiveField): FieldUpdate {
  const change: FieldChange = { indexes: live.inherits ? undefined : "inherit", ttl: live.ttl && "remove" };
  return { field: live, change, add: [], remove: [] };
}

function surplus(live: LiveField, wanted: FieldOverride | undefined): UnlistedField {
  const indexes = missingFrom(wanted?.indexes ?? [], live.indexes);
  const overridden = !live.inherits && (!wanted || indexes.length > 0);
  const ttl = live.ttl !== undefined && (!wanted || wanted.ttl === false);
  return { field: live, indexes: overridden ? indexes : undefined, ttl };
}

export const setsTtl = ({ change }: FieldUpdate) => change.ttl !== undefined && change.ttl !== "remove";

const changesSomething = ({ change }: FieldUpdate) =>
  change.indexes !== undefined || change.ttl !== undefined;

/** A TTL policy must go before another comes, and a field must be settled before what it inherits from. */
function inSafeOrder(updates: FieldUpdate[]): FieldUpdate[] {
  const frees = ({ change }: FieldUpdate) => Number(change.ttl === "remove");
  return updates.toSorted((a, b) => frees(b) - frees(a) || pathOf(b.field).length - pathOf(a.field).length);
}

function findTtlConflict(admin: Admin, live: LiveField[], updates: FieldUpdate[]): QuiverError | undefined {
  const claimed = updates.filter(setsTtl).map(({ field }) => field.collectionGroup);
  const freed = updates.filter(({ change }) => change.ttl === "remove").map(({ field }) => fieldKey(field));
  const holder = live.find(
    (field) => field.ttl && claimed.includes(field.collectionGroup) && !freed.includes(fieldKey(field)),
  );
  const conflict = holder && ttlIsTaken(admin, holder);
  return conflict?.with({ hint: `The file would move the policy to another field. ${conflict.hint}` });
}

async function planFields(admin: Admin, overrides: FieldOverride[], stored: LiveField[], prune: boolean) {
  const ttlRemovals = [...overrides, ...stored].some(({ ttl }) => ttl) ? await runningTtlRemovals(admin) : [];
  const settled = (field: LiveField) =>
    isBeingRemoved(ttlRemovals, field) ? { ...field, ttl: undefined } : field;
  const live = stored.map(settled);
  const unlisted = new Map(live.map((field) => [fieldKey(field), field]));
  const listed: { wanted: FieldOverride; live: LiveField }[] = [];
  for (const wanted of overrides) {
    listed.push({ wanted, live: unlisted.get(fieldKey(wanted)) ?? (await getField(admin, wanted)) });
    unlisted.delete(fieldKey(wanted));
  }
  const leftovers = [...unlisted.values()];
  const planned = listed.map(({ wanted, live }) => ({ live, update: listedUpdate(wanted, live, prune) }));
  const updates = [...planned.map(({ update }) => update), ...(prune ? leftovers.map(unlistedUpdate) : [])];

  // A field that is right only by inheritance needs an override before its ancestor changes under it.
  const moving = updates.filter(({ change }) => change.indexes).map(({ field }) => field);
  for (const { live, update } of planned) {
    if (live.inherits && moving.some((ancestor) => inheritsFrom(live, ancestor)))
      update.change.indexes ??= live.indexes;
  }

  const kept = [
    ...listed.map(({ wanted, live }) => surplus(live, wanted)),
    ...leftovers.map((live) => surplus(live, undefined)),
  ];
  return {
    update: inSafeOrder(updates.filter(changesSomething)),
    ttlRemovals,
    ttlConflict: findTtlConflict(admin, live, updates),
    keep: prune ? [] : kept.filter(({ indexes, ttl }) => indexes || ttl),
  };
}

/** The server would refuse it half-way through the run, as "not necessary". */
function assertComposite(index: IndexSpec, at: number): void {
  const field = soleField(index);
  if (!field) return;
  const name = formatFieldIndex({ ...field, queryScope: index.queryScope });
  throw usageError(
    `indexes[${at}]: ${name} on ${field.fieldPath} of ${index.collectionGroup} is a single-field index`,
    "Every field has those for collection scope, so remove the entry. For group scope, move it to fieldOverrides.",
  );
}

/** It matches the file but serves no query, so "no changes" would mislead and pruning would be unsafe. */
function assertNotBroken(admin: Admin, { id, state, spec }: LiveIndex): void {
  if (state !== "NEEDS_REPAIR") return;
  throw new QuiverError({
    exit: Exit.conflict,
    code: "FAILED_PRECONDITION",
    message: `index ${id} of ${spec.collectionGroup} is in the file, but its build failed`,
    hint: `Its operation says why. To build it anew, apply the file after: ${admin.command(["delete-index", id])}`,
  });
}

/** A dry run reads nothing, and so plans as for a new Standard database. */
export async function planIndexes(admin: Admin, file: IndexFile, prune: boolean): Promise<IndexPlan> {
  const enterprise = await isEnterprise(admin);
  const live = admin.runtime.dryRun ? { indexes: [], fields: [] } : await readIndexing(admin);
  const create: IndexSpec[] = [];
  const wanted = new Set<LiveIndex>();
  for (const [at, index] of file.indexes.entries()) {
    const matches = live.indexes.filter(({ spec }) => isSameIndex(index, spec, enterprise));
    for (const match of matches) wanted.add(match);
    if (matches.length > 0 || create.some((other) => isSameIndex(index, other, enterprise))) continue;
    if (!enterprise) assertComposite(index, at);
    create.push(index);
  }
  for (const index of wanted) assertNotBroken(admin, index);
  const extra = live.indexes.filter((index) => !wanted.has(index));
  const fields = await planFields(admin, file.fieldOverrides, live.fields, prune);
  return {
    create,
    building: [...wanted].filter(({ state }) => state === "CREATING"),
    ...fields,
    delete: prune ? extra : [],
    keep: { indexes: prune ? [] : extra, fields: fields.keep },
  };
}
