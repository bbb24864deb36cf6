import { callerOf } from "../../agents/permissions/caller.ts";
import { refusal } from "../../agents/permissions/lineage.ts";
import { change } from "../../agents/runs/checklist.ts";
import { editPlan, readPlan } from "../../agents/runs/plan.ts";
import { Run } from "../../agents/runs/run.ts";
import { DryRun } from "../../base/dry-run.ts";
import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { option, repeatedOption } from "../../cli/parameter.ts";
import { parsed } from "../../cli/values.ts";
import { checkText, runArgument, stepNumber } from "./inputs.ts";

const stepText = parsed((text) => checkText(text, 500));

export default command({
  summary: "Add, nest and tick the steps of the plan",
  details:
    "Prints the steps that it changed, or with no flags the whole plan. A step's number never changes. " +
    "The flags of one call apply together or not at all. A specialist of the run may only read the plan.",
  effect: "local",
  input: {
    run: runArgument,
    add: repeatedOption("TEXT", "Add a step at the end", stepText),
    under: option("STEP", "Nest the added steps under this one", stepNumber),
    tick: repeatedOption("STEP", "Mark a step as done", stepNumber),
    untick: repeatedOption("STEP", "Open a step again", stepNumber),
    drop: repeatedOption("STEP", "Strike out a step that is no longer needed", stepNumber),
  },
  examples: [
    "plan upgrade --add 'List the callers' --add 'Port them'",
    "plan upgrade --under 2 --add 'Port billing'",
    "plan upgrade --tick 1 --tick 2.1",
  ],
  async *run({ run: name, ...edit }, context) {
    const run = Run.find(context, name);
    const { add, under, tick, untick, drop } = edit;
    if (under && add.length === 0) throw usageError("--under needs --add", "Add --add TEXT.");
    if ([add, tick, untick, drop].flat().length === 0) return yield* readPlan(run);

    const { specialist } = callerOf(context.settings, run);
    if (specialist) {
      throw refusal(
        "PLAN_IS_READ_ONLY",
        `${specialist.agent} is a specialist, and only the strategist changes the plan`,
        "Propose the change in your report.",
      );
    }
    yield* change(run, context.notice, () => {
      const steps = editPlan(run, edit);
      if (context.dryRun) throw new DryRun({ run: name, steps });
      return steps;
    });
  },
});
