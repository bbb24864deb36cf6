import { subAgentCommand } from "../../agents/command-line.ts";
import { type Attempt, isRunning } from "../../agents/runs/attempt.ts";
import { Run } from "../../agents/runs/run.ts";
import { selectSpecialists, watchUntil } from "../../agents/specialists/control.ts";
import { assertDone, resultOf } from "../../agents/specialists/result.ts";
import { Exit, QuiverError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { optionWithDefault, repeatedOption, toggle } from "../../cli/parameter.ts";
import { name, runArgument, timeLimit } from "./inputs.ts";

export default command({
  summary: "Wait for specialists and print their results",
  details:
    "For one specialist it exits as `run` does; for several it exits 8 unless all are `done`. " +
    "If time runs out it exits 6. Neither that nor Ctrl-C stops them.",
  effect: "read",
  whole: true,
  input: {
    run: runArgument,
    agent: repeatedOption("NAME", "Wait for this one; by default, for all", name),
    any: toggle("Return as soon as one has ended: one of those named, or else of those running now"),
    timeout: optionWithDefault("DURATION", "How long to wait", timeLimit, "30m"),
  },
  examples: ["wait upgrade --agent porter", "wait upgrade --any --timeout 5m"],
  async *run({ run: runName, agent, any, timeout }, context) {
    const run = Run.find(context, runName);
    const selected = selectSpecialists(context, run, agent);
    const running = any && agent.length === 0 ? selected.filter(isRunning) : [];
    const watched = running.length > 0 ? running : selected;
    const hasEnded = ({ outcome }: Attempt) => outcome !== undefined;
    const enough = (attempts: Attempt[]) => attempts.every(hasEnded) || (any && attempts.some(hasEnded));
    const deadline = Date.now() + timeout;
    const seen = await watchUntil(context, run, watched, (each) => enough(each) || Date.now() >= deadline);
    const shown = enough(seen) ? seen.filter(hasEnded) : seen;
    yield* shown.map((attempt) => resultOf(run, attempt));
    if (enough(seen)) return assertDone(run, shown);
    const names = seen.filter((attempt) => !hasEnded(attempt)).map((attempt) => attempt.agent);
    throw new QuiverError({
      exit: Exit.later,
      code: "STILL_RUNNING",
      message: `still running: ${names.join(", ")}`,
      hint: `Wait again, or stop one with: ${subAgentCommand("cancel", runName, names[0])}`,
    });
  },
});
