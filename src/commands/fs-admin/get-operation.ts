import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { checkOperation } from "../../firestore/admin/operations/operation-wait.ts";
import { inDatabase, shortId } from "./flags.ts";

export default command({
  summary: "Show an operation's state and progress",
  details: "It exits 0 whatever became of the operation.",
  effect: "read",
  input: { id: argument("ID", "An operation's id", shortId), ...inDatabase },
  examples: ["get-operation AyBjNWU0ZDk --database orders"],
  async *run(input, context) {
    yield await checkOperation(await Admin.open(context, input), input.id);
  },
});
