import { sleep } from "../../base/time.ts";
import type { Runtime } from "../../state/runtime.ts";
import { assertDirects, callerOf, directs } from "../permissions/caller.ts";
import { isAlive, processTable } from "../processes/process-table.ts";
import { endTree } from "../processes/process-tree.ts";
import {
  type Attempt,
  current,
  findSpecialist,
  isRunning,
  latestAttempts,
  readAttempt,
  settle,
  updateAttempt,
} from "../runs/attempt.ts";
import { change } from "../runs/checklist.ts";
import type { Run } from "../runs/run.ts";

/** The specialists named, or with no names all that the caller directs. */
export function selectSpecialists({ settings }: Runtime, run: Run, agents: string[]): Attempt[] {
  const caller = callerOf(settings, run);
  if (agents.length === 0) return latestAttempts(run).filter((attempt) => directs(caller, attempt));
  const attempts = [...new Set(agents)].map((agent) => findSpecialist(run, agent));
  for (const attempt of attempts) assertDirects(caller, attempt);
  return attempts;
}

/** Looks at some attempts until `enough` says so, and returns them as they then stand. */
export async function watchUntil(
  runtime: Runtime,
  run: Run,
  attempts: Attempt[],
  enough: (attempts: Attempt[]) => boolean,
): Promise<Attempt[]> {
  for (let seen = attempts; ; await sleep(processTable.pollMs, runtime.signal)) {
    seen = seen.map((attempt) => (attempt.outcome ? attempt : current(run, readAttempt(run, attempt.id))));
    if (enough(seen)) return seen;
    const running = seen.filter(({ outcome }) => !outcome).map(({ agent }) => agent);
    runtime.progress(`waiting for ${running.join(", ")}`, {
      done: seen.length - running.length,
      total: seen.length,
    });
  }
}

/** Ends an attempt's whole process tree, with or without its supervisor. One that has ended keeps its result. */
export async function cancel({ notice }: Runtime, run: Run, { id }: Attempt): Promise<Attempt> {
  const {
    process: root,
    mark,
    supervisor,
  } = run.store.transaction(() => {
    const attempt = readAttempt(run, id);
    return isRunning(attempt) ? updateAttempt(run, id, { stop: attempt.stop ?? "cancelled" }) : attempt;
  });
  const survivors = await endTree({ root, mark });
  if (survivors.length > 0) notice(`These processes would not end: ${survivors.join(", ")}`);
  // The supervisor knows how the process ended, so it gets to record that.
  else while (isAlive(supervisor)) await sleep(processTable.pollMs);
  return change(run, notice, () => settle(run, id));
}
