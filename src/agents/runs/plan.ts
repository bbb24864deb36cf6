import * as z from "zod/mini";
import { notFoundError, usageError } from "../../base/error.ts";
import { subAgentCommand } from "../command-line.ts";
import type { Run } from "./run.ts";

const MOST_STEPS = 1000;
const DEEPEST = 6;

const Step = z.object({
  /** Its place in the outline, such as `2.1`. Steps are never removed, so a number never moves. */
  step: z.string(),
  text: z.string(),
  state: z.enum(["open", "done", "dropped"]),
});
export type Step = z.infer<typeof Step>;

export interface PlanEdit {
  add: string[];
  under: string | undefined;
  tick: string[];
  untick: string[];
  drop: string[];
}

export function parseStepNumber(text: string): string {
  if (/^[1-9]\d{0,3}(\.[1-9]\d{0,3})*$/.test(text)) return text;
  throw usageError(`${JSON.stringify(text)} is not a step number`, "Write it like 2 or 2.1.");
}

export function depthOf(step: string): number {
  return step.split(".").length;
}

/** Every step, in outline order. */
export function readPlan(run: Run): Step[] {
  const key = ({ step }: Step) => step.replace(/\d+/g, (digits) => digits.padStart(4, "0"));
  return run.store.all(Step, "SELECT * FROM steps").sort((a, b) => (key(a) < key(b) ? -1 : 1));
}

export function findStep(run: Run, step: string): Step {
  const found = run.store.get(Step, "SELECT * FROM steps WHERE step = ?", step);
  if (found) return found;
  throw notFoundError(
    `the plan has no step ${step}`,
    `See the steps with: ${subAgentCommand("plan", run.name)}`,
  );
}

function addSteps(run: Run, texts: string[], under: string | undefined): string[] {
  const prefix = under === undefined ? "" : `${findStep(run, under).step}.`;
  if (depthOf(prefix) > DEEPEST) {
    throw usageError(`steps nest ${DEEPEST} deep at most`, "Add it under a step nearer the top.");
  }
  const plan = readPlan(run);
  if (plan.length + texts.length > MOST_STEPS) {
    throw usageError(`a plan holds ${MOST_STEPS} steps at most`, "Start another run for the rest.");
  }
  const siblings = plan.filter(({ step }) => step.replace(/\d+$/, "") === prefix).length;
  return texts.map((text, index) => {
    const step = `${prefix}${siblings + index + 1}`;
    run.store.run("INSERT INTO steps VALUES (?, ?, 'open')", step, text);
    return step;
  });
}

/** Applies an edit, and returns the steps that it touched. Call it in a transaction. */
export function editPlan(run: Run, { add, under, tick, untick, drop }: PlanEdit): Step[] {
  const touched = new Set(addSteps(run, add, under));
  const marks = new Map<string, string>();
  for (const [state, steps] of Object.entries({ done: tick, open: untick, dropped: drop })) {
    for (const step of steps) {
      if ((marks.get(step) ?? state) !== state) {
        throw usageError(`step ${step} is marked in two ways`, "Give it one of --tick, --untick and --drop.");
      }
      marks.set(step, state);
      run.store.run("UPDATE steps SET state = ? WHERE step = ?", state, findStep(run, step).step);
      touched.add(step);
    }
  }
  return readPlan(run).filter(({ step }) => touched.has(step));
}
