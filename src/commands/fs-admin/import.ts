import { confirmationError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { importDocuments, selectionRecord } from "../../firestore/admin/databases/managed-jobs.ts";
import { inDatabase, selectionFlags, storageUri, yesFlag } from "./flags.ts";
import { follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Import a managed export from Cloud Storage, on Google's servers",
  details:
    "Documents with the same path are overwritten, and others stay. Each is billed as a write. fs-data undo cannot take it back.",
  effect: "write",
  input: {
    uri: argument("URI", "The uri of a finished export", storageUri),
    ...selectionFlags,
    yes: yesFlag,
    ...waitFlags,
    ...inDatabase,
  },
  examples: ["import gs://my-backups/2026-01-02 --database staging --yes --wait"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    const { uri, collection: collections, namespace: namespaces } = input;
    if (!input.yes && !context.dryRun) {
      yield {
        wouldImport: { uri, database: admin.database, ...selectionRecord({ collections, namespaces }) },
        ...admin.target,
      };
      throw confirmationError(`this would overwrite every document in ${admin.place} that ${uri} also holds`);
    }
    yield* follow(admin, await importDocuments(admin, uri, { collections, namespaces }), input);
  },
});
