import { Exit, QuiverError } from "../../base/error.ts";
import type { Firestore } from "../client/connection.ts";
import { UndoJournal } from "../undo/journal.ts";
import type { UndoLog } from "../undo/log.ts";
import type { BulkPlan, PlanState } from "./plan.ts";
import type { BulkOptions, BulkWork } from "./run.ts";

/** A run under `--no-undo` has no journal open, and must still learn that the stopped run was undone. */
function fateOf(firestore: Firestore, { undo }: PlanState, journal: UndoJournal | undefined) {
  if (undo === undefined) return undefined;
  try {
    return (journal ?? new UndoJournal(firestore)).fate(undo);
  } catch (error) {
    if (journal) throw error;
    return undefined;
  }
}

/** The earlier run of the same command that this one carries on, if any. */
export function earlierRun(
  firestore: Firestore,
  plan: BulkPlan,
  work: BulkWork,
  journal: UndoJournal | undefined,
  { resume, restart }: BulkOptions,
): PlanState | undefined {
  const state = plan.earlier;
  if (!state || restart || (state.outcome && !resume)) return undefined;
  const fate = fateOf(firestore, state, journal);
  // The plan no longer holds what was written, so finishing it would leave out all that was taken back.
  const undone = fate === "undone" ? "it has been undone since" : undefined;
  const reason = state.fingerprint === (work.fingerprint ?? "") ? undone : "the file has changed since";
  if (resume && !reason) return state;
  if (state.outcome) return undefined;
  const written = `at least ${state.total - plan.count("steps")} of its ${state.total} documents`;
  const twice = undone ? "" : ", what it wrote included";
  const undo =
    state.undo && fate === "kept"
      ? ` To take that back first: ${firestore.command(["undo", state.undo])}`
      : "";
  throw new QuiverError({
    exit: Exit.conflict,
    code: "UNFINISHED_RUN",
    message: `an earlier run of this command stopped after ${written}${reason ? `, and ${reason}` : ""}`,
    hint: `Add ${reason ? "" : "--resume to finish it, or "}--restart to do everything anew${twice}.${undo}`,
  });
}

/** `--resume` says that a run may have begun. With no plan of it, only work that is harmless to repeat goes on. */
export async function assertSafeAfresh(firestore: Firestore, work: BulkWork): Promise<void> {
  const hazard = work.repeatHazard;
  if (hazard === undefined) return;
  throw new QuiverError({
    exit: Exit.conflict,
    code: "NOTHING_TO_RESUME",
    message: `${firestore.runtime.settings.stateDir} holds no stopped run of this command, and starting afresh could ${hazard}`,
    hint:
      "Nothing was written. A run is found for 7 days, by the same arguments, input and state folder. " +
      `Leave out --resume only if it wrote nothing or has been undone, as this shows: ${firestore.command(["history"])}`,
  });
}

export function damagedPlanHint(firestore: Firestore): string {
  return (
    "It is this command's plan, so an earlier run may be partly written. Undo that run first. Then add " +
    `--restart, which sets the file aside and does everything anew. Find the run with: ${firestore.command(["history"])}`
  );
}

/** The run's entry in the journal. Newer writes can push it out while the run is stopped. */
export function logOf({ undo }: PlanState, journal: UndoJournal | undefined): UndoLog | undefined {
  if (undo === undefined || !journal) return undefined;
  if (journal.fate(undo) !== "dropped") return journal.find(undo);
  throw new QuiverError({
    exit: Exit.refused,
    code: "UNDO_UNAVAILABLE",
    message: "the journal no longer holds the stopped run, so it cannot be undone",
    hint: "Ask the user about finishing it with --resume --no-undo.",
  });
}
