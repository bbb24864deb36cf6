import type { Settings } from "../../state/settings.ts";
import { ancestors, isSameProcess } from "../processes/process-table.ts";
import { type Attempt, allAttempts } from "../runs/attempt.ts";
import type { Run } from "../runs/run.ts";
import { inheritedLineage, type Lineage, refusal } from "./lineage.ts";

export interface Caller {
  /** Set for any specialist, of this run or another. */
  lineage: Lineage | undefined;
  /** Set for a specialist of this run. A specialist of another run may be this one's strategist. */
  specialist: Attempt | undefined;
}

/** Hosts can strip the environment of the commands they run, so we also look at who started us. */
function lineageByAncestry(attempts: Attempt[]): Lineage | undefined {
  const open = attempts.filter(({ outcome }) => !outcome);
  for (const ancestor of open.length > 0 ? ancestors() : []) {
    const found = open.find((attempt) => isSameProcess(ancestor, attempt.process));
    if (found) return found.lineage;
  }
  return undefined;
}

/** Who is running this command. */
export function callerOf(settings: Settings, run: Run): Caller {
  const attempts = allAttempts(run);
  const lineage = inheritedLineage(settings.env) ?? lineageByAncestry(attempts);
  const specialists = lineage?.marks.flatMap((mark) => attempts.filter((attempt) => attempt.mark === mark));
  return { lineage, specialist: specialists?.at(-1) };
}

/** The strategist directs every specialist of its run; a specialist, only those that it started. */
export function directs({ specialist }: Caller, { lineage }: Attempt): boolean {
  return !specialist || lineage.marks.slice(0, -1).includes(specialist.mark);
}

export function assertDirects(caller: Caller, attempt: Attempt): void {
  if (directs(caller, attempt)) return;
  throw refusal(
    "NOT_YOURS",
    `${attempt.agent} is not a specialist that you started`,
    "Leave it to the strategist: say in your report what you need.",
  );
}
