import { command } from "../../cli/command.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { describePlan } from "../../firestore/admin/indexes/index-apply.ts";
import { planIndexes, readIndexing } from "../../firestore/admin/indexes/index-plan.ts";
import { assertFileIsFor } from "../../firestore/client/firebase-json.ts";
import { inDatabase, indexFileInput } from "./flags.ts";

export default command({
  summary: "Show what apply-indexes would change",
  effect: "read",
  whole: true,
  input: { ...indexFileInput, ...inDatabase },
  examples: ["diff-indexes firestore.indexes.json --prune"],
  async *run(input, context) {
    if (!input.ignoreFirebaseJson) assertFileIsFor(context, "indexes", input.file.source, input.database);
    const admin = await Admin.open(context, input);
    // A plan made without reading would pass for the real difference, so show the first read instead.
    if (context.dryRun) await readIndexing(admin);
    const plan = await planIndexes(admin, input.file.indexing, input.prune);
    if (plan.ttlConflict) context.notice(`${plan.ttlConflict.message}. ${plan.ttlConflict.hint}`);
    yield* describePlan(admin, plan);
  },
});
