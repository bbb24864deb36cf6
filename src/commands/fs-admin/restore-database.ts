import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { locateBackup, restoreDatabase } from "../../firestore/admin/backups/backups.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { backupInput, inProject, newDatabaseId } from "./flags.ts";
import { follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Restore a backup into a new database",
  details:
    "The database is made in the backup's location, and cannot be used until the operation ends. An existing one is never overwritten.",
  effect: "write",
  input: {
    ...backupInput,
    id: argument("ID", "The new database's id", newDatabaseId),
    ...waitFlags,
    ...inProject,
  },
  examples: ["restore-database 5f3c1c0e-8d53-4b7a-9c55-0d6f0a1b2c3d restored --wait"],
  async *run(input, context) {
    const admin = await Admin.open(context, { project: input.project, database: input.id });
    const backup = await locateBackup(admin, input.backup, input.location);
    yield* follow(admin, await restoreDatabase(admin, backup), input);
  },
});
