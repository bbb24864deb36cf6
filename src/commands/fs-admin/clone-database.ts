import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { cloneDatabase } from "../../firestore/admin/databases/databases.ts";
import { databaseId, inProject, newDatabaseId, snapshotTimeFlag } from "./flags.ts";
import { follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Copy a database, as it is or was, into a new one",
  details: "Without --snapshot-time it copies the last whole minute by the server's clock.",
  effect: "write",
  input: {
    source: argument("SOURCE", "The database to copy", databaseId),
    id: argument("ID", "The new database's id", newDatabaseId),
    snapshotTime: snapshotTimeFlag,
    ...waitFlags,
    ...inProject,
  },
  examples: [
    "clone-database '(default)' staging --wait",
    "clone-database orders orders-before --snapshot-time 2026-01-02T03:04:00Z",
  ],
  async *run(input, context) {
    const admin = await Admin.open(context, { project: input.project, database: input.source });
    yield* follow(admin, await cloneDatabase(admin, input.id, input.snapshotTime), input);
  },
});
