import { confirmationError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { deleteBackup, getBackup, locateBackup } from "../../firestore/admin/backups/backups.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { backupInput, inProject, yesFlag } from "./flags.ts";

export default command({
  summary: "Delete a backup",
  effect: "write",
  input: { ...backupInput, yes: yesFlag, ...inProject },
  examples: ["delete-backup 5f3c1c0e-8d53-4b7a-9c55-0d6f0a1b2c3d --yes"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    const id = await locateBackup(admin, input.backup, input.location);
    if (context.dryRun) return await deleteBackup(admin, id);
    const backup = await getBackup(admin, id);
    if (!input.yes) {
      yield { wouldDelete: backup, project: admin.project, database: backup.database };
      throw confirmationError(
        `this would delete, for good, a backup of database ${backup.database} of project ${admin.project}`,
      );
    }
    await deleteBackup(admin, id);
    yield { deleted: backup };
  },
});
