import { command } from "../../cli/command.ts";
import { getBackup, locateBackup } from "../../firestore/admin/backups/backups.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { backupInput, inProject } from "./flags.ts";

export default command({
  summary: "Show a backup",
  effect: "read",
  input: { ...backupInput, ...inProject },
  examples: ["get-backup 5f3c1c0e-8d53-4b7a-9c55-0d6f0a1b2c3d"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    yield await getBackup(admin, await locateBackup(admin, input.backup, input.location));
  },
});
