import { confirmationError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { deleteSchedule, getSchedule } from "../../firestore/admin/backups/backup-schedules.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { inDatabase, shortId, yesFlag } from "./flags.ts";

export default command({
  summary: "Delete a backup schedule; the backups it made stay",
  effect: "write",
  input: { id: argument("ID", "An id from list-backup-schedules", shortId), yes: yesFlag, ...inDatabase },
  examples: ["delete-backup-schedule 9b1e7a52-3c4d-4e6f-8a90-b1c2d3e4f5a6 --yes"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    if (context.dryRun) return await deleteSchedule(admin, input.id);
    const schedule = await getSchedule(admin, input.id);
    if (!input.yes) {
      yield { wouldDelete: schedule, ...admin.target };
      throw confirmationError(
        `this would stop the ${schedule.recurrence.toLowerCase()} backups of ${admin.place}`,
      );
    }
    await deleteSchedule(admin, input.id);
    yield { deleted: schedule };
  },
});
