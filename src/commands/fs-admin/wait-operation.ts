import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import {
  assertNotFailed,
  awaitOperation,
  checkOperation,
} from "../../firestore/admin/operations/operation-wait.ts";
import { inDatabase, shortId } from "./flags.ts";
import { waitFlags } from "./follow.ts";

export default command({
  summary: "Follow an operation to its end",
  details: "It exits 1 if the operation failed or was cancelled.",
  effect: "read",
  input: { id: argument("ID", "An operation's id", shortId), maxWait: waitFlags.maxWait, ...inDatabase },
  examples: ["wait-operation AyBjNWU0ZDk --max-wait 4m"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    const deadline = Date.now() + (input.maxWait ?? Number.POSITIVE_INFINITY);
    const operation = await awaitOperation(admin, await checkOperation(admin, input.id), deadline);
    yield operation;
    assertNotFailed(admin, operation);
  },
});
