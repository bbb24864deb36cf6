import { DryRun } from "../../base/dry-run.ts";
import { command } from "../../cli/command.ts";
import { option, toggle } from "../../cli/parameter.ts";
import { openQuotaStore, setAsideIfDamaged } from "../../gemini/client/limiter/quota-store.ts";
import { resetLimits } from "../../gemini/quota/reset.ts";
import { modelId } from "../shared/gemini-flags.ts";

export default command({
  summary: "Forget limits, prices, pauses and open breakers",
  details:
    "Prints the settings that it removed, so that they can be set again. Recorded usage stays.\nWith no flag, it also sets a damaged ledger aside.",
  effect: "local",
  input: {
    model: option("MODEL", "Only this model", modelId),
    learned: toggle("Forget only what replies have taught, and keep what was set"),
  },
  examples: ["reset --learned", "reset --model gemini-3.8-flash"],
  async *run({ model, learned }, context) {
    const reset = learned ? "learned" : "all";
    if (context.dryRun) throw new DryRun({ reset, model });
    const replaced = learned || model ? undefined : setAsideIfDamaged(context);
    if (replaced) return yield { reset, ...replaced };
    yield { reset, model, removed: resetLimits(openQuotaStore(context), { model, learnedOnly: learned }) };
  },
});
