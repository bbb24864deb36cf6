import { command } from "../../cli/command.ts";
import { option } from "../../cli/parameter.ts";
import { oneOf } from "../../cli/values.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { listOperations } from "../../firestore/admin/operations/operations.ts";
import { inDatabase } from "./flags.ts";

export default command({
  summary: "List a database's running operations, then its recently finished ones",
  effect: "read",
  list: "counted",
  input: { state: option("STATE", "Only these", oneOf("running", "done")), ...inDatabase },
  examples: ["list-operations --state running"],
  async *run(input, context) {
    yield* listOperations(await Admin.open(context, input), input.state);
  },
});
