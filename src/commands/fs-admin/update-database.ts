import { confirmationError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { option } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { getDatabase, updateDatabase } from "../../firestore/admin/databases/databases.ts";
import { databaseSettings, namedDatabase, onOff, theDatabase, yesFlag } from "./flags.ts";
import { follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Change the given settings of a database, and no others",
  details: "--pitr off discards the versions older than an hour, so it needs --yes.",
  effect: "write",
  input: {
    ...namedDatabase,
    ...databaseSettings,
    firestoreAccess: option(
      "SWITCH",
      "Whether an Enterprise database answers the Firestore API; Google may refuse to change it",
      onOff,
    ),
    yes: yesFlag,
    ...waitFlags,
  },
  examples: ["update-database orders --delete-protection on --wait"],
  async *run(input, context) {
    const admin = await Admin.open(context, theDatabase(input));
    if (input.pitr === false && !input.yes && !context.dryRun) {
      const database = await getDatabase(admin);
      if (database.pitr) {
        yield { wouldDiscardVersionsSince: database.earliestVersionTime, ...admin.target };
        throw confirmationError(`this would discard all but the last hour of versions in ${admin.place}`);
      }
    }
    yield* follow(admin, await updateDatabase(admin, input), input);
  },
});
