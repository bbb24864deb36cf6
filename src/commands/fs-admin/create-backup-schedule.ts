import { command } from "../../cli/command.ts";
import { option } from "../../cli/parameter.ts";
import { oneOf } from "../../cli/values.ts";
import { createSchedule, WEEKDAYS } from "../../firestore/admin/backups/backup-schedules.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { inDatabase, retentionFlag } from "./flags.ts";

export default command({
  summary: "Back a database up every day, or every week",
  details: "A database can have one daily and one weekly schedule.",
  effect: "write",
  input: {
    retention: retentionFlag,
    weekly: option("DAY", "Run each week on this day in UTC, instead of daily", oneOf(...WEEKDAYS)),
    ...inDatabase,
  },
  examples: [
    "create-backup-schedule --retention 7d",
    "create-backup-schedule --retention 14w --weekly sunday",
  ],
  async *run(input, context) {
    yield await createSchedule(await Admin.open(context, input), input.retention, input.weekly);
  },
});
