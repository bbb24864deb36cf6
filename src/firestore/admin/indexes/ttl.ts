import { Exit, notFoundError, QuiverError } from "../../../base/error.ts";
import type { Admin } from "../client/admin.ts";
import { canonicalFieldPath } from "../client/names.ts";
import type { Operation } from "../operations/operation-record.ts";
import { assertNotFailed, awaitOperation } from "../operations/operation-wait.ts";
import { listOperations } from "../operations/operations.ts";
import { FieldFilter, type FieldId, listFields, updateField } from "./fields.ts";

/** An offset's seconds must fit an int32. */
export const LONGEST_OFFSET = "24855d";

export async function* listTtl(admin: Admin, collection?: string) {
  for await (const { collectionGroup, fieldPath, ttl } of listFields(admin, FieldFilter.ttl, collection)) {
    if (ttl) yield { collection: collectionGroup, field: fieldPath, ...ttl };
  }
}

/** A collection group has at most one TTL policy. */
async function policyOf(admin: Admin, collection: string) {
  const [policy] = await Array.fromAsync(listTtl(admin, collection));
  return policy;
}

/** The removals of TTL policies that are under way. An identity that may not list operations sees none. */
export async function runningTtlRemovals(admin: Admin): Promise<Operation[]> {
  if (admin.runtime.dryRun) return [];
  try {
    return (await Array.fromAsync(listOperations(admin, "running"))).filter(({ ttl }) => ttl === "remove");
  } catch (error) {
    if (error instanceof QuiverError && error.code === "PERMISSION_DENIED") return [];
    throw error;
  }
}

export function isBeingRemoved(removals: Operation[], { collectionGroup, fieldPath }: FieldId): boolean {
  return removals.some(
    ({ collection, field }) =>
      collection === collectionGroup && field && canonicalFieldPath(field) === fieldPath,
  );
}

/** The refusal of a second TTL field, given the one that holds the policy. */
export function ttlIsTaken(admin: Admin, { collectionGroup, fieldPath }: FieldId) {
  return new QuiverError({
    exit: Exit.conflict,
    code: "FAILED_PRECONDITION",
    message: `${collectionGroup} already expires by ${fieldPath}, and can have only one TTL field`,
    hint: `First run: ${admin.command(["remove-ttl", collectionGroup, fieldPath], { wait: true })}`,
  });
}

/** Refuses a field while another of its collection group has the policy, and is not giving it up. */
export async function assertTtlIsFree(admin: Admin, field: FieldId, removals: Operation[]): Promise<void> {
  const policy = await policyOf(admin, field.collectionGroup);
  if (!policy || policy.field === field.fieldPath) return;
  const holder = { ...field, fieldPath: policy.field };
  if (!isBeingRemoved(removals, holder)) throw ttlIsTaken(admin, holder);
}

/** The server refuses a new policy until the removal of the old one has ended, so this waits even unasked. */
export async function awaitTtlRemovals(
  admin: Admin,
  { collectionGroup, fieldPath }: FieldId,
  removals: Operation[],
  deadline = Number.POSITIVE_INFINITY,
): Promise<void> {
  for (const removal of removals.filter(({ collection }) => collection === collectionGroup)) {
    const ended = await awaitOperation(admin, removal, deadline).catch((error: unknown) => {
      if (!(error instanceof QuiverError)) throw error;
      const cure = error.exit === Exit.access ? ` ${error.hint}` : "";
      throw error.with({
        message: `the TTL policy on ${fieldPath} of ${collectionGroup} is not set yet: ${error.message}`,
        hint: `The old policy is still being removed. Run the same command again to set the new one.${cure}`,
        retryable: error.exit === Exit.later,
      });
    });
    assertNotFailed(admin, ended);
  }
}

export function setTtl(admin: Admin, field: FieldId, offsetMs: number | undefined) {
  return updateField(admin, field, { ttl: { offsetMs } });
}

/** The server takes any field without complaint, so a misspelling would leave documents expiring. */
export async function removeTtl(admin: Admin, field: FieldId) {
  if (!admin.runtime.dryRun && (await policyOf(admin, field.collectionGroup))?.field !== field.fieldPath) {
    throw notFoundError(
      `field ${field.fieldPath} of ${field.collectionGroup} has no TTL policy`,
      `Run: ${admin.command(["list-ttl"])}`,
    );
  }
  return updateField(admin, field, { ttl: "remove" });
}
