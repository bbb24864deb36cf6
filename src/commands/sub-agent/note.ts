import { callerOf } from "../../agents/permissions/caller.ts";
import { refusal } from "../../agents/permissions/lineage.ts";
import { change } from "../../agents/runs/checklist.ts";
import { appendToLog, STRATEGIST } from "../../agents/runs/log.ts";
import { Run } from "../../agents/runs/run.ts";
import { DryRun } from "../../base/dry-run.ts";
import { command } from "../../cli/command.ts";
import { option, requiredOption } from "../../cli/parameter.ts";
import { name, prose, runArgument } from "./inputs.ts";

export default command({
  summary: "Append a note to the log",
  details:
    "Many may write at once, and no entry can be changed. A specialist writes only under its own name.",
  effect: "local",
  input: {
    run: runArgument,
    agent: option("NAME", `The author; by default the specialist that calls, or ${STRATEGIST}`, name),
    text: requiredOption("TEXT", "The note. Or @file, or -", prose(64_000)),
  },
  examples: ["note upgrade --agent scout --text 'Billing still calls version 1, in src/pay.ts'"],
  async *run({ run: runName, agent: claimed, text }, context) {
    const run = Run.find(context, runName);
    const own = callerOf(context.settings, run).specialist?.agent;
    const agent = claimed ?? own ?? STRATEGIST;
    if (own && agent !== own) {
      throw refusal("NOT_YOURS", `you are ${own}, and cannot write as ${agent}`, "Leave out --agent.");
    }
    if (context.dryRun) throw new DryRun({ run: runName, agent, text });
    const { entry, time } = change(run, context.notice, () => appendToLog(run, agent, "note", text));
    yield { entry, time, agent };
  },
});
