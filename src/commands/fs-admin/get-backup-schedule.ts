import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { getSchedule } from "../../firestore/admin/backups/backup-schedules.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { inDatabase, shortId } from "./flags.ts";

export default command({
  summary: "Show a backup schedule",
  effect: "read",
  input: { id: argument("ID", "An id from list-backup-schedules", shortId), ...inDatabase },
  examples: ["get-backup-schedule 9b1e7a52-3c4d-4e6f-8a90-b1c2d3e4f5a6"],
  async *run(input, context) {
    yield await getSchedule(await Admin.open(context, input), input.id);
  },
});
