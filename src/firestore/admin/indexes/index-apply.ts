import { DryRun } from "../../../base/dry-run.ts";
import { Exit, QuiverError } from "../../../base/error.ts";
import type { Admin } from "../client/admin.ts";
import type { Operation } from "../operations/operation-record.ts";
import { assertNotFailed, awaitOperation } from "../operations/operation-wait.ts";
import { listOperations } from "../operations/operations.ts";
import { type FieldId, type FieldIndex, formatFieldIndex, updateField } from "./fields.ts";
import { type FieldUpdate, type IndexPlan, setsTtl } from "./index-plan.ts";
import { indexRecord } from "./index-spec.ts";
import { createCompositeIndex, deleteIndex, liveIndexRecord } from "./indexes.ts";
import { awaitTtlRemovals } from "./ttl.ts";

/** One request of a plan. */
interface Step {
  record: object;
  /** Whether it deletes an index or a policy, or starts deleting documents. */
  destroys: boolean;
  /** The field whose TTL policy it sets or removes. */
  ttl?: { field: FieldId; sets: boolean };
  send(admin: Admin): Promise<Operation | undefined>;
}

const fieldRecord = ({ collectionGroup, fieldPath }: FieldId) => ({
  collection: collectionGroup,
  field: fieldPath,
});
const names = (indexes: FieldIndex[]) => (indexes.length === 0 ? undefined : indexes.map(formatFieldIndex));

function updateStep(update: FieldUpdate): Step {
  const { field, change, add, remove } = update;
  const inherit = change.indexes === "inherit" || undefined;
  const pin = (Array.isArray(change.indexes) && add.length + remove.length === 0) || undefined;
  const ttl = change.ttl && (change.ttl === "remove" ? "remove" : "set");
  return {
    record: {
      action: "update-field",
      ...fieldRecord(field),
      add: names(add),
      remove: names(remove),
      inherit,
      pin,
      ttl,
    },
    destroys: remove.length > 0 || inherit === true || ttl !== undefined,
    ttl: ttl && { field, sets: setsTtl(update) },
    send: (admin) => updateField(admin, field, change),
  };
}

function stepsOf(plan: IndexPlan): { builds: Step[]; deletions: Step[] } {
  const creations = plan.create.map(
    (index): Step => ({
      record: { action: "create-index", ...indexRecord(index) },
      destroys: false,
      send: (admin) => createCompositeIndex(admin, index),
    }),
  );
  const deletions = plan.delete.map(
    (index): Step => ({
      record: { action: "delete-index", ...liveIndexRecord(index) },
      destroys: true,
      send: (admin) => deleteIndex(admin, index.id, index.spec.collectionGroup).then(() => undefined),
    }),
  );
  return { builds: [...creations, ...plan.update.map(updateStep)], deletions };
}

function* keptAndTotals(
  { create, update, delete: deletions, keep }: IndexPlan,
  target = {},
): Generator<object> {
  for (const index of keep.indexes) yield { action: "keep", ...liveIndexRecord(index) };
  for (const { field, indexes, ttl } of keep.fields)
    yield {
      action: "keep",
      ...fieldRecord(field),
      indexes: indexes?.map(formatFieldIndex),
      ttl: ttl || undefined,
    };
  const kept = keep.indexes.length + keep.fields.length;
  yield { changes: create.length + update.length + deletions.length, kept, ...target };
}

/** The difference: a record for each change, one for each thing kept, and the totals. */
export function* describePlan(admin: Admin, plan: IndexPlan): Generator<object> {
  const { builds, deletions } = stepsOf(plan);
  for (const { record, destroys } of [...builds, ...deletions])
    yield { ...record, needsYes: destroys || undefined };
  yield* keptAndTotals(plan, admin.target);
}

export function countDestructive(plan: IndexPlan): number {
  return Object.values(stepsOf(plan))
    .flat()
    .filter(({ destroys }) => destroys).length;
}

/** Every request of the plan, for a dry run. */
export async function* previewPlan(admin: Admin, plan: IndexPlan): AsyncGenerator<object> {
  for (const step of Object.values(stepsOf(plan)).flat()) {
    try {
      await step.send(admin);
    } catch (error) {
      if (!(error instanceof DryRun)) throw error;
      yield { dryRun: true, ...error.request };
    }
  }
}

/** Carries out a plan. With a `deadline` it waits, so that old indexes go only once the new ones serve. */
export async function* applyPlan(admin: Admin, plan: IndexPlan, deadline?: number): AsyncGenerator<object> {
  const { builds, deletions } = stepsOf(plan);
  const total = builds.length + deletions.length;
  const started: Operation[] = [];
  const ttlRemovals = [...plan.ttlRemovals];
  let done = 0;
  async function send({ ttl, send }: Step) {
    if (ttl?.sets) await awaitTtlRemovals(admin, ttl.field, ttlRemovals, deadline);
    const operation = await send(admin);
    if (operation && ttl?.sets === false) ttlRemovals.push(operation);
    return operation;
  }
  async function* sendEach(steps: Step[]) {
    for (const step of steps) {
      admin.runtime.progress("applying the index file", { done, total });
      const operation = await send(step).catch((error: unknown) => {
        throw stoppedAt(step, done, total, error);
      });
      done++;
      yield { ...step.record, operation: operation?.operation };
      if (!operation) continue;
      assertNotFailed(admin, operation);
      started.push(operation);
    }
  }

  yield* sendEach(builds);
  if (deadline !== undefined) {
    const ended: Operation[] = [];
    for (const operation of [...plan.ttlRemovals, ...(await earlierBuilds(admin, plan)), ...started]) {
      const final = await awaitOperation(admin, operation, deadline);
      ended.push(final);
      yield final;
    }
    for (const operation of ended) assertNotFailed(admin, operation);
  }
  yield* sendEach(deletions);
  yield* keptAndTotals(plan);
}

async function earlierBuilds(admin: Admin, { building }: IndexPlan): Promise<Operation[]> {
  if (building.length === 0) return [];
  const running = await Array.fromAsync(listOperations(admin, "running"));
  return running.filter(({ index }) => building.some(({ id }) => id === index));
}

function stoppedAt(step: Step, done: number, total: number, error: unknown): unknown {
  if (!(error instanceof QuiverError) || error.exit === Exit.interrupted) return error;
  if (done === 0) return error.with({ fields: { step: step.record } });
  return error.with({
    exit: Exit.partial,
    message: `stopped after ${done} of ${total} changes: ${error.message}`,
    hint: `Applying the file again sends only what is still missing. ${error.hint}`,
    fields: { step: step.record },
  });
}
