import { confirmationError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { deleteIndex, getIndex, liveIndexRecord } from "../../firestore/admin/indexes/indexes.ts";
import { inDatabase, shortId, yesFlag } from "./flags.ts";

export default command({
  summary: "Delete a composite index",
  effect: "write",
  input: { id: argument("ID", "An id from list-indexes", shortId), yes: yesFlag, ...inDatabase },
  examples: ["delete-index CICAgOjXh4EK --yes"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    if (context.dryRun) return await deleteIndex(admin, input.id);
    const index = liveIndexRecord(await getIndex(admin, input.id));
    if (!input.yes) {
      yield { wouldDelete: index, ...admin.target };
      const duplicates = index.unique ? ", and duplicate values would be accepted" : "";
      throw confirmationError(
        `this would delete index ${input.id} from ${admin.place}; queries that need it would fail or scan${duplicates}`,
      );
    }
    await deleteIndex(admin, input.id, index.collection);
    yield { deleted: index };
  },
});
