import { command } from "../../cli/command.ts";
import { PrivateEmulator } from "../../firestore/rules/local/emulator.ts";
import { assertCompiled, findTarget, readRulesFile } from "../../firestore/rules/rules-file.ts";
import { localFlags, rulesArgument } from "./flags.ts";

export default command({
  summary: "Compile rules locally, and print each error and warning with its line and column",
  details:
    "An error exits 2. Google's emulator gives all errors and warns of unknown names; fireemu gives the first error.",
  effect: "read",
  input: { file: rulesArgument, ...localFlags },
  examples: ["check firestore.rules"],
  async *run(input, context) {
    const { file, database } = findTarget(context, input);
    const rules = readRulesFile(file);
    const emulator = await PrivateEmulator.start(context, database, input.engine);
    const issues = await emulator.loadRules(rules.content).finally(emulator.stop);
    yield* issues;
    assertCompiled(rules, issues);
    yield { file, valid: true, warnings: issues.length, engine: emulator.kind };
  },
});
