import { confirmationError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argumentList } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { bulkDeleteDocuments, selectionRecord } from "../../firestore/admin/databases/managed-jobs.ts";
import { inDatabase, jobCollectionId, namespaceFlag, yesFlag } from "./flags.ts";
import { follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Delete whole collection groups, on Google's servers",
  details:
    "It deletes from every collection with a given id, at any depth, and leaves subcollections with other ids. Each document is billed as a delete. fs-data undo cannot take it back.",
  effect: "write",
  input: {
    collections: argumentList("COLLECTION", "Collection ids", jobCollectionId),
    namespace: namespaceFlag,
    yes: yesFlag,
    ...waitFlags,
    ...inDatabase,
  },
  examples: ["bulk-delete logs events --yes --wait"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    const selection = { collections: input.collections, namespaces: input.namespace };
    if (!input.yes && !context.dryRun) {
      yield { wouldDelete: { database: admin.database, ...selectionRecord(selection) }, ...admin.target };
      throw confirmationError(
        `this would delete every document of every collection named ${input.collections.join(" or ")}, at any depth, in ${admin.place}`,
      );
    }
    yield* follow(admin, await bulkDeleteDocuments(admin, selection), input);
  },
});
