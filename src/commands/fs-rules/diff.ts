import { command } from "../../cli/command.ts";
import { hasChangedSince, readBaseline } from "../../firestore/rules/project/baseline.ts";
import { difference, readLiveRules } from "../../firestore/rules/project/live-rules.ts";
import { RulesApi } from "../../firestore/rules/project/rules-api.ts";
import { findTarget, readRulesFile } from "../../firestore/rules/rules-file.ts";
import { bindingFlag } from "../shared/firebase-flags.ts";
import { inDatabase, rulesArgument } from "./flags.ts";

export default command({
  summary: "Show how the file differs from the live rules",
  details: `"diff" has the lines of a unified diff: - is live, + is the file. --format pretty prints one to a line.
"liveChanged" says whether the live rules have changed since the last pull or release from here.`,
  effect: "read",
  whole: true,
  input: { file: rulesArgument, ...bindingFlag, ...inDatabase },
  examples: ["diff", "diff draft.rules --format pretty"],
  async *run(input, context) {
    const { file, database } = findTarget(context, input);
    const { content } = readRulesFile(file);
    const api = await RulesApi.open(context, input.project, database);
    const live = await readLiveRules(api);
    const baseline = readBaseline(api);
    const liveChanged = live && baseline && hasChangedSince(baseline, live);
    yield {
      ...api.target,
      file,
      live: live?.id ?? null,
      liveChanged,
      ...difference(live?.content ?? "", content),
    };
  },
});
