import type { Fault } from "../../base/error.ts";
import { shellCommand } from "../../base/shell.ts";
import type { RpcStatus } from "../../google/api-error.ts";

/**
 * The fix for a refusal that no role and no retry fixes: the database does not speak the Firestore API.
 * Undefined for any other refusal.
 */
export function accessFault(rpc: RpcStatus, project: string): Pick<Fault, "hint"> | undefined {
  if (rpc.status !== "FAILED_PRECONDITION") return undefined;
  const listing = shellCommand(["fs-admin", "list-databases", "--project", project]);
  if (/not available for .*Datastore Mode/i.test(rpc.message)) {
    return {
      hint: `This database is in Datastore mode, and only Datastore's clients can use it. Give --database one in Native mode, from: ${listing}`,
    };
  }
  if (/Native mode API is disabled|access modes? .*cannot be changed/i.test(rpc.message)) {
    return {
      hint: `This database was created for MongoDB clients only, and that cannot be changed. Use such a client, or give --database one with Firestore access, from: ${listing}`,
    };
  }
  return undefined;
}
