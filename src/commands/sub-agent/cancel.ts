import { Run } from "../../agents/runs/run.ts";
import { cancel, selectSpecialists } from "../../agents/specialists/control.ts";
import { resultOf } from "../../agents/specialists/result.ts";
import { DryRun } from "../../base/dry-run.ts";
import { command } from "../../cli/command.ts";
import { repeatedOption } from "../../cli/parameter.ts";
import { name, runArgument } from "./inputs.ts";

export default command({
  summary: "End specialists, and every process that they started",
  details:
    "A cancelled specialist can be resumed. Naming one that has finished ends what it left running, " +
    "and keeps its result.",
  effect: "local",
  input: {
    run: runArgument,
    agent: repeatedOption("NAME", "End this one; by default, all that are running", name),
  },
  examples: ["cancel upgrade --agent porter", "cancel upgrade"],
  async *run({ run: runName, agent }, context) {
    const run = Run.find(context, runName);
    const attempts = selectSpecialists(context, run, agent).filter(
      ({ outcome }) => agent.length > 0 || !outcome,
    );
    if (context.dryRun) throw new DryRun({ run: runName, cancel: attempts.map((each) => each.agent) });
    const ended = await Promise.all(attempts.map((attempt) => cancel(context, run, attempt)));
    yield* ended.map((attempt) => resultOf(run, attempt));
  },
});
