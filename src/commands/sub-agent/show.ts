import { current, latestAttempts } from "../../agents/runs/attempt.ts";
import { readLog } from "../../agents/runs/log.ts";
import { readPlan } from "../../agents/runs/plan.ts";
import { Run } from "../../agents/runs/run.ts";
import { usageError } from "../../base/error.ts";
import { LISTED_RECORD_CHARACTERS } from "../../cli/budget.ts";
import { command, Entry } from "../../cli/command.ts";
import { option } from "../../cli/parameter.ts";
import { name, runArgument } from "./inputs.ts";

/** The goal, then the steps in as few records as escape elision, so that a long plan leaves room for the log. */
function heading(run: Run): object[] {
  const specialists = latestAttempts(run).map((attempt) => current(run, attempt));
  const parts: { plan: object[] }[] = [];
  for (const step of readPlan(run)) {
    const workers = specialists.filter((attempt) => attempt.step === step.step);
    const agents = workers.map(({ agent, outcome }) => [agent, outcome?.status ?? "running"]);
    const item = { ...step, ...(agents.length > 0 && { agents: Object.fromEntries(agents) }) };
    const last = parts.at(-1);
    const fits = last && JSON.stringify({ plan: [...last.plan, item] }).length <= LISTED_RECORD_CHARACTERS;
    if (fits) last.plan.push(item);
    else parts.push({ plan: [item] });
  }
  return [{ run: run.name, ...run.header }, ...parts];
}

export default command({
  summary: "Print the goal, the plan and the log",
  details: 'Prints the goal, then `{"plan":[…]}`, then the log with its newest entry first.',
  effect: "read",
  list: "resumable",
  input: {
    run: runArgument,
    agent: option("NAME", "Print only this author's entries, without the plan", name),
  },
  examples: ["show upgrade", "show upgrade --agent scout --all"],
  async *run({ run: runName, agent }, context) {
    const run = Run.find(context, runName);
    const [, part, position] = /^(plan|log)-(\d{1,15})$/.exec(context.page.cursor ?? "plan-0") ?? [];
    if (!part) throw usageError("--cursor: not a cursor of show", 'Copy it from the {"more":true} line.');
    if (part === "plan" && !agent) {
      const entries = heading(run).map((record, index) => new Entry(record, () => `plan-${index + 1}`));
      yield* entries.slice(Number(position));
    }
    for (const entry of readLog(run, part === "log" ? Number(position) : undefined)) {
      if (!agent || entry.agent === agent) yield new Entry(entry, () => `log-${entry.entry}`);
    }
  },
});
