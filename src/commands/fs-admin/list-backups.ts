import { command } from "../../cli/command.ts";
import { option } from "../../cli/parameter.ts";
import { listBackups } from "../../firestore/admin/backups/backups.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { databaseId, inProject, shortId } from "./flags.ts";

export default command({
  summary: "List the project's backups, newest first",
  effect: "read",
  list: "counted",
  input: {
    location: option("LOCATION", "Only those kept here", shortId),
    database: option("ID", "Only those of this database", databaseId),
    ...inProject,
  },
  examples: ["list-backups --database '(default)'"],
  async *run(input, context) {
    yield* listBackups(await Admin.open(context, input), input);
  },
});
