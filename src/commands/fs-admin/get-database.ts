import { command } from "../../cli/command.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { getDatabase } from "../../firestore/admin/databases/databases.ts";
import { namedDatabase, theDatabase } from "./flags.ts";

export default command({
  summary: "Show a database's settings",
  effect: "read",
  input: namedDatabase,
  examples: ["get-database", "get-database orders"],
  async *run(input, context) {
    yield await getDatabase(await Admin.open(context, theDatabase(input)));
  },
});
