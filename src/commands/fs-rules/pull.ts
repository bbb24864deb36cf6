import { usageError } from "../../base/error.ts";
import { STDIN } from "../../base/files/input-file.ts";
import { command } from "../../cli/command.ts";
import { option, toggle } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { pullRules, requireLiveRules } from "../../firestore/rules/project/pull.ts";
import { RulesApi } from "../../firestore/rules/project/rules-api.ts";
import { findTarget } from "../../firestore/rules/rules-file.ts";
import { bindingFlag } from "../shared/firebase-flags.ts";
import { inDatabase, rulesPath } from "./flags.ts";

export default command({
  summary: "Write the live rules to the rules file",
  details:
    "A file that may hold edits is left alone, with exit 5. With - the rules are printed, and that does not count as a pull.",
  effect: "local",
  input: {
    file: rulesPath("The file to write, or - to print"),
    out: option("FILE", "The same as FILE", text),
    force: toggle("Replace the file though it holds edits"),
    ...bindingFlag,
    ...inDatabase,
  },
  examples: ["pull live.rules", "pull", "pull - --database orders"],
  async *run(input, context) {
    if (input.file !== undefined && input.out !== undefined)
      throw usageError("both FILE and --out are given", "Name one file.");
    const flags = { ...input, file: input.file ?? input.out };
    const { file, database } = findTarget(context, flags, { mayBeNew: true });
    const api = await RulesApi.open(context, input.project, database);
    yield file === STDIN ? (await requireLiveRules(api)).content : await pullRules(api, file, input.force);
  },
});
