import { command } from "../../cli/command.ts";
import { listSchedules } from "../../firestore/admin/backups/backup-schedules.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { inDatabase } from "./flags.ts";

export default command({
  summary: "List a database's backup schedules",
  effect: "read",
  list: "counted",
  input: inDatabase,
  examples: ["list-backup-schedules --database orders"],
  async *run(input, context) {
    yield* await listSchedules(await Admin.open(context, input));
  },
});
