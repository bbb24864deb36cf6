import { command } from "../../cli/command.ts";
import { releaseRules } from "../../firestore/rules/project/release.ts";
import { RulesApi } from "../../firestore/rules/project/rules-api.ts";
import { findTarget, readRulesFile } from "../../firestore/rules/rules-file.ts";
import { bindingFlag } from "../shared/firebase-flags.ts";
import { releaseFlags, rulesArgument } from "./flags.ts";

export default command({
  summary: "Compile a rules file, show how it differs, and with --yes make it live",
  details: `It exits 5 if the live rules have changed since the last pull or release from here.
"rollback" in the result is the id of the rules that were live, or null after a first release.`,
  effect: "write",
  input: { file: rulesArgument, ...releaseFlags, ...bindingFlag },
  examples: ["release firestore.rules", "release firestore.rules --project my-app --yes"],
  async *run(input, context) {
    const { file, database } = findTarget(context, input);
    const rules = readRulesFile(file);
    yield* releaseRules(await RulesApi.open(context, input.project, database), rules, input);
  },
});
