import { usageError } from "../../base/error.ts";
import { STDIN } from "../../base/files/input-file.ts";
import { flagWords } from "../../base/shell.ts";
import { command } from "../../cli/command.ts";
import { auditRules } from "../../firestore/rules/audit/audit.ts";
import { Evaluator } from "../../firestore/rules/local/evaluator.ts";
import { findTarget, readRulesFile } from "../../firestore/rules/rules-file.ts";
import { localFlags, rulesPath } from "./flags.ts";

export default command({
  summary: "Try every operation on every match path, signed out and as a stranger, and print what is allowed",
  details: `Each finding has the try command that shows it. What a signed-out caller may do is not repeated for the stranger.
It exits 0 whatever it finds, since some access is meant. A notice says what such probing cannot find.`,
  effect: "read",
  list: "counted",
  input: { file: rulesPath("The rules file"), ...localFlags },
  examples: ["audit firestore.rules"],
  async *run(input, context) {
    if (input.file === STDIN)
      throw usageError(
        "the commands that audit prints need a file to name",
        "Save the rules, and give that file.",
      );
    const { file, database } = findTarget(context, input);
    const { engine } = input;
    const flags = [
      ...flagWords("--rules", file),
      ...(input.database ? ["--database", database] : []),
      ...(engine ? ["--engine", engine] : []),
      ...(input.ignoreFirebaseJson ? ["--ignore-firebase-json"] : []),
    ];
    const options = { rules: readRulesFile(file), database, engine };
    yield* await Evaluator.with(context, options, (evaluator) => auditRules(context, evaluator, flags));
  },
});
