import { Exit, notFoundError, QuiverError } from "../../base/error.ts";
import type { Admin } from "./admin.ts";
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

/** Refuses a field while another of its collection group has the policy. */
export async function assertTtlIsFree(admin: Admin, { collectionGroup, fieldPath }: FieldId): Promise<void> {
  const policy = await policyOf(admin, collectionGroup);
  if (!policy || policy.field === fieldPath) return;
  throw new QuiverError({
    exit: Exit.conflict,
    code: "FAILED_PRECONDITION",
    message: `${collectionGroup} already expires by ${policy.field}, and can have only one TTL field`,
    hint: `First run: ${admin.command(["remove-ttl", collectionGroup, policy.field], { wait: true })}`,
  });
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
