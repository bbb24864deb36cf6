import { command } from "../../cli/command.ts";
import { Admin } from "../../firestore/admin/admin.ts";
import { describePlan } from "../../firestore/admin/index-apply.ts";
import { planIndexes, readIndexing } from "../../firestore/admin/index-plan.ts";
import { inDatabase, indexFileInput } from "./flags.ts";

export default command({
  summary: "Show what apply-indexes would change",
  effect: "read",
  whole: true,
  input: { ...indexFileInput, ...inDatabase },
  examples: ["diff-indexes firestore.indexes.json --prune"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    // A plan made without reading would pass for the real difference, so show the first read instead.
    if (context.dryRun) await readIndexing(admin);
    yield* describePlan(await planIndexes(admin, input.file, input.prune));
  },
});
