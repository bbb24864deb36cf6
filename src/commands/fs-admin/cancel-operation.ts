import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { cancelOperation, getOperation } from "../../firestore/admin/operations/operations.ts";
import { inDatabase, shortId } from "./flags.ts";

export default command({
  summary: "Ask a running operation to stop",
  details:
    "What it has done so far stays done. It may take a while to stop, or finish all the same. An index build cannot be cancelled: delete its index.",
  effect: "write",
  input: { id: argument("ID", "An operation's id", shortId), ...inDatabase },
  examples: ["cancel-operation AyBjNWU0ZDk"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    await cancelOperation(admin, input.id);
    yield await getOperation(admin, input.id);
  },
});
