import { confirmationError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import {
  applyPlan,
  countDestructive,
  describePlan,
  previewPlan,
} from "../../firestore/admin/indexes/index-apply.ts";
import { planIndexes } from "../../firestore/admin/indexes/index-plan.ts";
import { assertFileIsFor } from "../../firestore/client/firebase-json.ts";
import { inDatabase, indexFileInput, yesFlag } from "./flags.ts";
import { deadlineOf, waitFlags } from "./follow.ts";

export default command({
  summary: "Bring indexes, field overrides and TTL policies in line with a firestore.indexes.json",
  details:
    "Creates what is missing. What the file lacks is kept unless --prune is given. If any change deletes an index or touches a TTL policy, nothing is sent without --yes. With --wait, composite indexes are deleted only after the new ones are built. A TTL policy that moves is set once the old one is gone, with or without --wait. A file that firebase.json binds to a named database needs --database.",
  effect: "write",
  input: { ...indexFileInput, yes: yesFlag, ...waitFlags, ...inDatabase },
  examples: [
    "apply-indexes firestore.indexes.json --wait",
    "apply-indexes firestore.indexes.json --prune --yes",
  ],
  async *run(input, context) {
    if (!input.ignoreFirebaseJson) assertFileIsFor(context, "indexes", input.file.source, input.database);
    const admin = await Admin.open(context, input);
    const plan = await planIndexes(admin, input.file.indexing, input.prune);
    if (context.dryRun) {
      context.notice(
        "these are the requests for a new Standard database; diff-indexes shows the real difference",
      );
      return yield* previewPlan(admin, plan);
    }
    if (plan.ttlConflict) throw plan.ttlConflict;
    const destructive = countDestructive(plan);
    if (destructive > 0 && !input.yes) {
      yield* describePlan(admin, plan);
      throw confirmationError(
        `${destructive} of these changes to ${admin.place} would delete indexes or change which documents expire`,
      );
    }
    yield* applyPlan(admin, plan, deadlineOf(input));
  },
});
