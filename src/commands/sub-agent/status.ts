import { current, findSpecialist, isRunning, latestAttempts } from "../../agents/runs/attempt.ts";
import { readPlan } from "../../agents/runs/plan.ts";
import { Run } from "../../agents/runs/run.ts";
import { resultOf } from "../../agents/specialists/result.ts";
import { shorten } from "../../agents/transcripts/transcript.ts";
import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { option, optionalArgument } from "../../cli/parameter.ts";
import { name } from "./inputs.ts";

function overview(run: Run) {
  const { goal, started } = run.header;
  const steps = readPlan(run).filter(({ state }) => state !== "dropped");
  return {
    run: run.name,
    goal: shorten(goal, 200),
    started,
    steps: steps.length,
    done: steps.filter(({ state }) => state === "done").length,
    running: latestAttempts(run).filter(isRunning).length,
  };
}

export default command({
  summary: "List a run's specialists, or the workspace's runs",
  details:
    "The latest specialist comes first. One that is running shows its last tool call. " +
    "It exits 0 whatever their statuses are.",
  effect: "read",
  list: "counted",
  input: {
    run: optionalArgument("RUN", "The run; leave it out to list the runs", name),
    agent: option("NAME", "Only this specialist", name),
  },
  examples: ["status upgrade", "status"],
  async *run({ run: runName, agent }, context) {
    if (runName === undefined) {
      if (agent) throw usageError("--agent needs RUN", "List the runs with: sub-agent status");
      return yield* Run.all(context).map(overview);
    }
    const run = Run.find(context, runName);
    for (const attempt of agent ? [findSpecialist(run, agent)] : latestAttempts(run).reverse()) {
      yield resultOf(run, current(run, attempt));
    }
  },
});
