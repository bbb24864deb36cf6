import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { rollBackRules } from "../../firestore/rules/project/release.ts";
import { RulesApi } from "../../firestore/rules/project/rules-api.ts";
import { findDatabase } from "../../firestore/rules/rules-file.ts";
import { releaseFlags, rulesetId } from "./flags.ts";

export default command({
  summary: "Show how an earlier ruleset differs, and with --yes make it live again",
  details: "It has the guards and the output of release, and leaves the rules file as it is.",
  effect: "write",
  input: {
    id: argument("ID", 'The "rollback" that release printed, or an id from history', rulesetId),
    ...releaseFlags,
  },
  examples: ["rollback 5d0e2c1a-7b34-4f6e-9a58-0c3d1e8f2b47 --yes"],
  async *run(input, context) {
    const api = await RulesApi.open(context, input.project, findDatabase(context, input.database));
    yield* rollBackRules(api, input.id, input);
  },
});
