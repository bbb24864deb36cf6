import { command } from "../../cli/command.ts";
import { argument, option, optionWithDefault, requiredOption, toggle } from "../../cli/parameter.ts";
import { oneOf, text } from "../../cli/values.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { createDatabase } from "../../firestore/admin/databases/databases.ts";
import { databaseSettings, inProject, newDatabaseId, shortId } from "./flags.ts";
import { follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Create a database",
  details:
    "Its location and edition cannot be changed later. An Enterprise database is opened to the Firestore API and its listeners, so that fs-data can use it, unless --mongodb is given.",
  effect: "write",
  input: {
    id: argument("ID", "The new database's id", newDatabaseId),
    location: requiredOption("LOCATION", "Where it lives, such as nam5; see list-locations", shortId),
    edition: optionWithDefault("EDITION", "Its edition", oneOf("standard", "enterprise"), "standard"),
    ...databaseSettings,
    mongodb: toggle("Open an Enterprise database to MongoDB clients instead of the Firestore API"),
    kmsKey: option("NAME", "Encrypt it with this Cloud KMS key, given by its full resource name", text),
    ...waitFlags,
    ...inProject,
  },
  examples: [
    "create-database orders --location nam5 --delete-protection on --pitr on --wait",
    "create-database analytics --location europe-west1 --edition enterprise",
  ],
  async *run(input, context) {
    const admin = await Admin.open(context, { project: input.project, database: input.id });
    yield* follow(
      admin,
      await createDatabase(admin, { ...input, type: input.type ?? "firestore-native" }),
      input,
    );
  },
});
