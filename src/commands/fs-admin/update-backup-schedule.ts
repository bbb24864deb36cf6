import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { updateSchedule } from "../../firestore/admin/backups/backup-schedules.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { inDatabase, retentionFlag, shortId } from "./flags.ts";

export default command({
  summary: "Change how long a schedule's future backups are kept",
  effect: "write",
  input: {
    id: argument("ID", "An id from list-backup-schedules", shortId),
    retention: retentionFlag,
    ...inDatabase,
  },
  examples: ["update-backup-schedule 9b1e7a52-3c4d-4e6f-8a90-b1c2d3e4f5a6 --retention 30d"],
  async *run(input, context) {
    yield await updateSchedule(await Admin.open(context, input), input.id, input.retention);
  },
});
