import { command } from "../../cli/command.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { listLocations } from "../../firestore/admin/databases/databases.ts";
import { inProject } from "./flags.ts";

export default command({
  summary: "List the locations where a database can be created",
  effect: "read",
  list: "counted",
  input: inProject,
  examples: ["list-locations --all"],
  async *run(input, context) {
    yield* listLocations(await Admin.open(context, input));
  },
});
