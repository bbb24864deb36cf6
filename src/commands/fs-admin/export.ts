import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { exportDocuments } from "../../firestore/admin/databases/managed-jobs.ts";
import { inDatabase, selectionFlags, snapshotTimeFlag, storageUri } from "./flags.ts";
import { follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Export documents to Cloud Storage, on Google's servers",
  details:
    "Each document is billed as a read. Only an export made with --collection can later be imported in part. The finished operation's uri is what import takes.",
  effect: "write",
  input: {
    uri: argument(
      "URI",
      "A new folder, gs://BUCKET/FOLDER; a bare bucket gets one named by the time",
      storageUri,
    ),
    ...selectionFlags,
    snapshotTime: snapshotTimeFlag,
    ...waitFlags,
    ...inDatabase,
  },
  examples: ["export gs://my-backups/2026-01-02 --collection users --collection orders --wait"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    const selection = { collections: input.collection, namespaces: input.namespace };
    yield* follow(admin, await exportDocuments(admin, input.uri, selection, input.snapshotTime), input);
  },
});
