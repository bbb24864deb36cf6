import { command } from "../../cli/command.ts";
import { optionWithDefault, toggle } from "../../cli/parameter.ts";
import { integer } from "../../cli/values.ts";
import { DEFAULT_DATABASE } from "../../firestore/client/endpoint.ts";
import { RulesApi } from "../../firestore/rules/project/rules-api.ts";
import { pruneRulesets } from "../../firestore/rules/project/rulesets.ts";
import { inProject } from "../shared/firebase-flags.ts";

export default command({
  summary: "Delete the project's oldest rulesets, when it has reached its limit",
  details:
    "The limit counts those of every database and of Storage, and so does this. A live ruleset is kept.",
  effect: "write",
  input: {
    count: optionWithDefault("N", "How many to delete", integer(1, 2500), "10"),
    yes: toggle("Go ahead; without it, list them and exit 9"),
    ...inProject,
  },
  examples: ["prune", "prune --count 50 --yes"],
  async *run(input, context) {
    yield* pruneRulesets(
      await RulesApi.open(context, input.project, DEFAULT_DATABASE),
      input.count,
      input.yes,
    );
  },
});
