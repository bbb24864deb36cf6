import { Run } from "../../agents/runs/run.ts";
import { PROMPT_BYTES, startSpecialist } from "../../agents/specialists/launch.ts";
import { readText } from "../../base/files/input-file.ts";
import { command } from "../../cli/command.ts";
import { option, requiredOption } from "../../cli/parameter.ts";
import { parsed } from "../../cli/values.ts";
import { checkText, name, runArgument, stepNumber } from "./inputs.ts";
import { follow, launchFlags, launchOptions } from "./launching.ts";

const promptFile = parsed((path) => checkText(readText(path, PROMPT_BYTES), PROMPT_BYTES));

export default command({
  summary: "Run a specialist in a fresh agent process",
  details:
    "Prints one short result; the transcript goes to a file. Only the status `done` exits 0: " +
    "`denied` and `blocked` exit 8, and `timed-out` exits 6. The step is left for you to tick. Ctrl-C cancels.",
  effect: "paid",
  input: {
    run: runArgument,
    agent: requiredOption("NAME", "A name for the specialist, new in this run", name),
    promptFile: requiredOption("FILE", "Its prompt, up to 2 MiB, or - for standard input", promptFile),
    step: option("STEP", "The step of the plan that it works on", stepNumber),
    ...launchFlags,
  },
  examples: [
    "run upgrade --agent scout --prompt-file scout.md --step 1",
    "run upgrade --agent porter --prompt-file port.md --approval-mode auto_edit --allow-command 'npm test' --background",
    "run upgrade --agent critic --prompt-file review.md --runner claude",
    "run upgrade --agent migrator --prompt-file migrate.md --interactive --background",
  ],
  async *run(input, context) {
    const run = Run.find(context, input.run);
    const options = { ...launchOptions(input), prompt: input.promptFile, step: input.step };
    yield* follow(context, run, await startSpecialist(context, run, options), input.background);
  },
});
