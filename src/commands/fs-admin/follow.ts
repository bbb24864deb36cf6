import { option, toggle } from "../../cli/parameter.ts";
import { duration } from "../../cli/values.ts";
import type { Admin } from "../../firestore/admin/client/admin.ts";
import type { Operation } from "../../firestore/admin/operations/operation-record.ts";
import { assertNotFailed, awaitOperation } from "../../firestore/admin/operations/operation-wait.ts";

export const waitFlags = {
  wait: toggle("Follow the operation to its end, and fail if it fails"),
  maxWait: option("DURATION", "Wait, but exit 6 after this long; the operation goes on", duration),
};

interface WaitOptions {
  wait: boolean;
  maxWait: number | undefined;
}

/** When to stop waiting, or undefined for not waiting at all. */
export function deadlineOf({ wait, maxWait }: WaitOptions): number | undefined {
  if (maxWait !== undefined) return Date.now() + maxWait;
  return wait ? Number.POSITIVE_INFINITY : undefined;
}

/** The operation as it was started and, if the user waits, as it ended. */
export async function* follow(
  admin: Admin,
  started: Operation,
  waiting: WaitOptions,
  deadline = deadlineOf(waiting),
): AsyncGenerator<Operation> {
  yield started;
  assertNotFailed(admin, started);
  if (started.done || deadline === undefined) return;
  const ended = await awaitOperation(admin, started, deadline);
  yield ended;
  assertNotFailed(admin, ended);
}
