import { confirmationError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { deleteDatabase, getDeletableDatabase } from "../../firestore/admin/databases/databases.ts";
import { databaseId, inProject, yesFlag } from "./flags.ts";
import { follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Delete a database and all that is in it",
  details: "The id is never implied. A database with delete protection is refused, with or without --yes.",
  effect: "write",
  input: {
    id: argument("ID", "The database to delete", databaseId),
    yes: yesFlag,
    ...waitFlags,
    ...inProject,
  },
  examples: ["delete-database scratch", "delete-database scratch --yes --wait"],
  async *run(input, context) {
    const admin = await Admin.open(context, { project: input.project, database: input.id });
    if (!context.dryRun) {
      const database = await getDeletableDatabase(admin);
      if (!input.yes) {
        yield { wouldDelete: database, ...admin.target };
        throw confirmationError(
          `this would delete ${admin.place}, with all its documents, indexes and backup schedules`,
        );
      }
    }
    yield* follow(admin, await deleteDatabase(admin), input);
  },
});
