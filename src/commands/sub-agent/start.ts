import { change, checklistPath } from "../../agents/runs/checklist.ts";
import { fromHere, Run } from "../../agents/runs/run.ts";
import { command } from "../../cli/command.ts";
import { requiredOption } from "../../cli/parameter.ts";
import { prose, runArgument } from "./inputs.ts";

export default command({
  summary: "Start a run: a goal with one plan and one log",
  details: "Makes `.quiver/runs/RUN/` in the working folder, which becomes the specialists' workspace.",
  effect: "local",
  input: {
    run: runArgument,
    goal: requiredOption(
      "TEXT",
      "What the run is for; every specialist is told. Or @file, or -",
      prose(8000),
    ),
  },
  examples: ["start upgrade --goal 'Move the API to version 2, with all tests passing'"],
  async *run({ run: name, goal }, context) {
    const run = Run.start(context, name, goal);
    yield change(run, context.notice, () => ({
      run: name,
      folder: fromHere(run.folder),
      checklist: fromHere(checklistPath(run)),
    }));
  },
});
