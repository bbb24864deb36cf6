import { Run } from "../../agents/runs/run.ts";
import { resumeSpecialist } from "../../agents/specialists/launch.ts";
import { command } from "../../cli/command.ts";
import { option, requiredOption, toggle } from "../../cli/parameter.ts";
import { name, prose, runArgument } from "./inputs.ts";
import { follow, launchFlags, launchOptions } from "./launching.ts";

export default command({
  summary: "Continue a specialist in its own session",
  details:
    "It keeps its model, runner and permissions; flags given here change or add to them. Prints and exits as `run` does. " +
    "If the session is gone it exits 4, and `--fresh` starts a new one.",
  effect: "paid",
  input: {
    run: runArgument,
    agent: requiredOption("NAME", "The specialist", name),
    text: option("TEXT", "An answer, a correction or more to do. Or @file, or -", prose(6000)),
    fresh: toggle("Start a new session from its prompt and the log"),
    ...launchFlags,
  },
  examples: [
    "resume upgrade --agent porter",
    "resume upgrade --agent porter --text 'Two billing tests still fail; fix them'",
    "resume upgrade --agent porter --fresh",
  ],
  async *run(input, context) {
    const run = Run.find(context, input.run);
    const options = { ...launchOptions(input), fresh: input.fresh, message: input.text };
    yield* follow(context, run, await resumeSpecialist(context, run, options), input.background);
  },
});
