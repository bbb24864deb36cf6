import { messageOf, QuiverError } from "../../base/error.ts";
import { OutputFile } from "../../base/files/output-file.ts";
import { inPool } from "../../base/pool.ts";
import { DamagedStore } from "../../state/damage.ts";
import { STATE_UNAVAILABLE } from "../../state/state-folder.ts";
import type { Firestore } from "../client/connection.ts";
import { readDocuments } from "../documents/read.ts";
import { writtenName } from "../shared/wire.ts";
import { journalFault, UndoJournal, undoIsOn } from "../undo/journal.ts";
import type { UndoLog } from "../undo/log.ts";
import { BatchWriter, type RunState } from "./batch-writer.ts";
import { type FailedFileOptions, failedRow, saveFailedRows } from "./failed-rows.ts";
import { BulkPlan, type NumberedStep, type Outcome, type PlannedStep, type PlanState } from "./plan.ts";
import { batchesAtOnce } from "./pool.ts";
import { assertSafeAfresh, damagedPlanHint, earlierRun, logOf } from "./resume.ts";
import type { StepWriter } from "./step.ts";
import { stoppedError } from "./stopped.ts";

/** A bulk command, ready to be previewed or run. */
export interface BulkWork {
  /** What `history` calls it. */
  command: string;
  /** Whatever makes two command lines the same work, which `--resume` finds it by. */
  identity: unknown;
  /** Changes when the input file does. */
  fingerprint?: string;
  /** What doing the work a second time could do, where that differs from doing it once. */
  repeatHazard?: string;
  /** `most` says that only so many steps will be taken, which spares billed reads. */
  plan(most?: number): AsyncIterable<PlannedStep>;
  /** A cheaper way to the number of steps than planning them all. */
  count?(): Promise<number>;
  /** For steps that are more than one write each. */
  writer?(run: RunState): StepWriter<NumberedStep>;
}

export interface BulkOptions extends FailedFileOptions {
  noUndo: boolean;
  resume: boolean;
  restart: boolean;
}

/** Runs a step that only tidies up. Its failure must not hide what the run did. */
function tidy({ runtime }: Firestore, step: () => void): void {
  try {
    step();
  } catch (error) {
    runtime.notice(`the state folder was not tidied: ${messageOf(error)}`);
  }
}

async function planRun(
  firestore: Firestore,
  plan: BulkPlan,
  work: BulkWork,
  journal: UndoJournal | undefined,
): Promise<PlanState> {
  const { runtime } = firestore;
  let log: UndoLog | undefined;
  try {
    const { total, beforeBytes } = await plan.fill(work.plan(), (done) => {
      runtime.signal.throwIfAborted();
      runtime.progress("reading", { done });
    });
    const names = plan
      .batches()
      .next()
      .value?.slice(0, 1)
      .map(({ write }: PlannedStep) => writtenName(write));
    const since = names ? (await readDocuments(firestore, names, { select: [] })).readTime : "";
    log = journal?.begin(work.command, since);
    log?.checkRoom(beforeBytes);
    const state = { fingerprint: work.fingerprint ?? "", total, since, undo: log?.id };
    plan.save(state);
    return state;
  } catch (error) {
    tidy(firestore, () => {
      plan.clear();
      log?.close();
    });
    if (!(error instanceof QuiverError && error.code === STATE_UNAVAILABLE)) throw error;
    throw error.with({ hint: `Nothing was written. ${error.hint}` });
  }
}

/** The names of the first steps still to do, which a stopped run may have had in flight. */
function firstNames(plan: BulkPlan, batches: number): string[] {
  const first = plan.batches().take(batches);
  return [...first].flat().map(({ write }) => writtenName(write));
}

async function writeAll(
  firestore: Firestore,
  plan: BulkPlan,
  work: BulkWork,
  { total, since, undo }: PlanState,
  log: UndoLog | undefined,
  resumed: boolean,
) {
  const run = { log, since, resumed };
  const writer: StepWriter<NumberedStep> = work.writer?.(run) ?? new BatchWriter(firestore, run);
  const width = batchesAtOnce(firestore.endpoint);
  const [left, failed] = [plan.count("steps"), plan.count("failures")];
  if (resumed) for (const name of firstNames(plan, width)) writer.inDoubt.add(name);
  let done = total - left;
  try {
    await inPool(plan.batches(), width, async (batch) => {
      plan.complete(batch, await writer.write(batch), (failure) => failedRow(failure, firestore.root));
      done += batch.length;
      firestore.runtime.progress("writing", { done, total });
    });
  } catch (error) {
    const planIsLost = error instanceof DamagedStore && error.path === plan.path;
    throw stoppedError(error, {
      total,
      done: total - left - failed + writer.written,
      failed: failed + writer.refused,
      inDoubt: writer.inDoubt,
      undo,
      next: planIsLost
        ? undefined
        : "To finish, run the same command with --resume, which writes nothing twice.",
    });
  }
}

function openJournal(firestore: Firestore): UndoJournal {
  try {
    return new UndoJournal(firestore);
  } catch (error) {
    throw journalFault(error);
  }
}

/** Plans the work, or takes up an earlier run's plan, and writes it. */
export async function runBulk(firestore: Firestore, work: BulkWork, options: BulkOptions): Promise<Outcome> {
  const { runtime, endpoint, root } = firestore;
  const journal = undoIsOn(firestore, options.noUndo) ? openJournal(firestore) : undefined;
  if (options.failed) new OutputFile(options.failed, { force: options.force }).discard();
  const plan = BulkPlan.open(runtime, [endpoint.url, root, work.identity], {
    restart: options.restart,
    cure: damagedPlanHint(firestore),
  });
  try {
    const earlier = earlierRun(firestore, plan, work, journal, options);
    if (earlier?.outcome) {
      runtime.notice("that run had already finished, so nothing more was written");
      return earlier.outcome;
    }
    if (options.resume && !options.restart && !earlier) {
      await assertSafeAfresh(firestore, work);
      runtime.notice("there is no run to finish, so this one starts afresh");
    }
    const state = earlier ?? (await planRun(firestore, plan, work, journal));
    const log = logOf(state, journal);
    await writeAll(firestore, plan, work, state, log, earlier !== undefined);

    const failures = saveFailedRows(plan, state, options);
    const outcome = { done: state.total - failures.failed, ...failures, undo: log?.id };
    tidy(firestore, () => {
      outcome.undo = log?.close();
    });
    tidy(firestore, () => plan.clear({ ...state, outcome }));
    return outcome;
  } finally {
    plan.close();
  }
}
