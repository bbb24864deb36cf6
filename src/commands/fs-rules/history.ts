import { command } from "../../cli/command.ts";
import { RulesApi } from "../../firestore/rules/project/rules-api.ts";
import { rulesetHistory } from "../../firestore/rules/project/rulesets.ts";
import { findDatabase } from "../../firestore/rules/rules-file.ts";
import { inDatabase } from "./flags.ts";

export default command({
  summary: "List the database's rulesets, the newest first, and mark the live one",
  details: "These are uploads: Google does not record which were ever live. rollback takes any of the ids.",
  effect: "read",
  list: "counted",
  input: inDatabase,
  examples: ["history", "history --database orders --limit 5"],
  async *run(input, context) {
    yield* rulesetHistory(await RulesApi.open(context, input.project, findDatabase(context, input.database)));
  },
});
