import { command } from "../../cli/command.ts";
import { toggle } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { listDatabases } from "../../firestore/admin/databases/databases.ts";
import { inProject } from "./flags.ts";

export default command({
  summary: "List the project's databases",
  effect: "read",
  list: "counted",
  input: { showDeleted: toggle("Include deleted databases"), ...inProject },
  examples: ["list-databases --project my-app"],
  async *run(input, context) {
    yield* listDatabases(await Admin.open(context, input), input.showDeleted);
  },
});
