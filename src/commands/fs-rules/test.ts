import { Exit, QuiverError, within } from "../../base/error.ts";
import { inputName } from "../../base/files/input-file.ts";
import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { readCasesFile } from "../../firestore/rules/local/cases-file.ts";
import { documentWrites, localRoot } from "../../firestore/rules/local/request.ts";
import { runCases } from "../../firestore/rules/local/run-cases.ts";
import { readSeed } from "../../firestore/rules/local/seed.ts";
import { findTarget, readRulesFile } from "../../firestore/rules/rules-file.ts";
import { localFlags, rulesOption, seedOption } from "./flags.ts";

export default command({
  summary: "Run a file of cases, each from a fresh seed, and print the failures and the lines that never ran",
  details: `The file is YAML or JSON, with cases and optionally rules, database, seed and documents. Flags override it.
A case has one of get, list, create, update or delete with a path, and expect: allowed or denied.
It may have name, and try's flags as keys: as, claims, data, existing, documents, where, order-by, limit, group.
A failed case exits 1.`,
  effect: "read",
  input: {
    cases: argument("CASES", "The file of cases, or - for stdin", text),
    rules: rulesOption,
    seed: seedOption,
    ...localFlags,
  },
  examples: ["test rules.test.yaml", "test rules.test.yaml --rules draft.rules --engine fireemu"],
  async *run(input, context) {
    const source = inputName(input.cases);
    const given = readCasesFile(input.cases);
    const flags = { ...input, file: input.rules ?? given.rules, database: input.database ?? given.database };
    const { file, database } = findTarget(context, flags);
    const rules = readRulesFile(file);
    const root = localRoot(database);
    const exported = await readSeed(input.seed ?? given.seed, root, context);
    const seed = new Map([...exported, ...within(source, () => documentWrites(given.documents, root))]);
    const options = { rules, database, seed, engine: input.engine };
    const { failures, summary } = await runCases(context, source, given.cases, options);
    yield* failures;
    yield summary;
    if (failures.length === 0) return;
    throw new QuiverError({
      exit: Exit.failed,
      code: "CASES_FAILED",
      message: `${failures.length} of ${given.cases.length} cases failed; the first is on line ${failures[0]?.caseLine} of ${source}`,
      hint: "Fix the rules. Change what a case expects only if the user means that access to change.",
    });
  },
});
