import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import { parseExactJson, printableJson } from "../../base/json.ts";
import { OutputFile } from "../../base/output-file.ts";
import { inPool } from "../../base/pool.ts";
import type { Firestore } from "../connection.ts";
import { readDocuments } from "../documents.ts";
import { generateId, pathOf } from "../paths.ts";
import { Journal, journalFault, undoIsOn } from "../undo/journal.ts";
import type { UndoLog } from "../undo/log.ts";
import { printFields } from "../values/print.ts";
import { writtenName } from "../wire.ts";
import { BatchWriter } from "./batch-writer.ts";
import { Job, type JobState, type Outcome, type PlannedStep } from "./job.ts";
import { batchesAtOnce } from "./pool.ts";
import type { Failure } from "./step.ts";

/** A bulk command, ready to be previewed or run. */
export interface BulkWork {
  /** What `history` calls it. */
  command: string;
  /** Whatever makes two command lines the same work, which `--resume` finds it by. */
  identity: unknown;
  /** Changes when the input file does. */
  fingerprint?: string;
  /** `most` says that only so many steps will be taken, which spares billed reads. */
  plan(most?: number): AsyncIterable<PlannedStep>;
  /** A cheaper way to the number of steps than planning them all. */
  count?(): Promise<number>;
}

export interface BulkOptions {
  noUndo: boolean;
  resume: boolean;
  restart: boolean;
  /** Where to write the rows that failed. */
  failed?: string;
  force?: boolean;
}

/** A failed step in the form that `import` takes. */
function failedRow({ step, code, message }: Failure<PlannedStep>, root: string) {
  const { write, data, place, before } = step;
  const whole = write.update && !before ? printFields(write.update.fields, root) : undefined;
  const given = data === undefined ? whole : printableJson(parseExactJson(data));
  return { path: pathOf(writtenName(write)), data: given, error: { code, message, place } };
}

function writeFailedRows(job: Job, { total, undo }: JobState, { failed, force }: BulkOptions): string {
  try {
    const file = new OutputFile(failed ?? `fs-data-failed-${generateId().slice(0, 6)}.jsonl`, { force });
    for (const row of job.failedRows()) file.write(`${row}\n`);
    file.commit();
    return file.path;
  } catch (error) {
    throw new QuiverError({
      exit: Exit.partial,
      code: "PARTLY_DONE",
      message: `${job.count("failures")} of ${total} documents failed, and their list was not saved: ${messageOf(error)}`,
      hint: "The others are done. For the list, run the same command with --resume --failed FILE.",
      fields: { undo },
    });
  }
}

function firstFailure(job: Job): Outcome["firstFailure"] {
  const [row] = job.failedRows();
  if (row === undefined) return undefined;
  const { path, error } = JSON.parse(row);
  return { path, error };
}

/** Why a run cannot be carried on, if it cannot. */
function hindrance(state: JobState, work: BulkWork, journal: Journal | undefined): string | undefined {
  if (state.fingerprint !== (work.fingerprint ?? "")) return "the file has changed since";
  const fate = state.undo === undefined ? undefined : journal?.fate(state.undo);
  // The plan no longer holds what was written, so finishing it would leave out all that was taken back.
  return fate === "undone" ? "it has been undone since" : undefined;
}

/** The earlier run of the same command that this one carries on, if any. */
function earlierRun(
  firestore: Firestore,
  job: Job,
  work: BulkWork,
  journal: Journal | undefined,
  { resume, restart }: BulkOptions,
): JobState | undefined {
  const { state } = job;
  if (!state || restart) return undefined;
  const reason = hindrance(state, work, journal);
  if (resume && !reason) return state;
  if (state.outcome) return undefined;
  const written = `${state.total - job.count("steps")} of its ${state.total} documents`;
  const undo =
    state.undo && journal?.fate(state.undo) === "kept"
      ? ` To take back what it wrote: ${firestore.command(["undo", state.undo])}`
      : "";
  throw new QuiverError({
    exit: Exit.conflict,
    code: "UNFINISHED_RUN",
    message: `an earlier run of this command stopped after ${written}${reason ? `, and ${reason}` : ""}`,
    hint: `Add ${reason ? "" : "--resume to finish it, or "}--restart to do everything anew.${undo}`,
  });
}

/** The run's entry in the journal. Newer writes can push it out while the run is stopped. */
function logOf({ undo }: JobState, journal: Journal | undefined): UndoLog | undefined {
  if (undo === undefined || !journal) return undefined;
  if (journal.fate(undo) !== "dropped") return journal.find(undo);
  throw new QuiverError({
    exit: Exit.refused,
    code: "UNDO_UNAVAILABLE",
    message: "the journal no longer holds the stopped run, so it cannot be undone",
    hint: "Ask the user about finishing it with --resume --no-undo.",
  });
}

async function planRun(
  firestore: Firestore,
  job: Job,
  work: BulkWork,
  journal: Journal | undefined,
): Promise<JobState> {
  const { runtime } = firestore;
  let log: UndoLog | undefined;
  try {
    const { total, beforeBytes } = await job.plan(work.plan(), (done) => {
      runtime.signal.throwIfAborted();
      runtime.progress("reading", { done });
    });
    const names = job
      .batches()
      .next()
      .value?.slice(0, 1)
      .map(({ write }: PlannedStep) => writtenName(write));
    const since = names ? (await readDocuments(firestore, names, { select: [] })).readTime : "";
    log = journal?.begin(work.command, since);
    log?.checkRoom(beforeBytes);
    const state = { fingerprint: work.fingerprint ?? "", total, since, undo: log?.id };
    job.save(state);
    return state;
  } catch (error) {
    log?.close();
    job.clear();
    throw error;
  }
}

async function writeAll(
  firestore: Firestore,
  job: Job,
  state: JobState,
  log: UndoLog | undefined,
  resumed: boolean,
) {
  const { total, since, undo } = state;
  const writer = new BatchWriter(firestore, { log, since, resumed });
  let done = total - job.count("steps");
  try {
    await inPool(job.batches(), batchesAtOnce(firestore.endpoint), async (batch) => {
      job.complete(batch, await writer.write(batch), (failure) => failedRow(failure, firestore.root));
      done += batch.length;
      firestore.runtime.progress("writing", { done, total });
    });
  } catch (error) {
    if (!(error instanceof QuiverError)) throw error;
    const interrupted = error.exit === Exit.interrupted;
    throw error.with({
      exit: done > 0 && !interrupted ? Exit.partial : error.exit,
      message: `stopped after ${done} of ${total} documents: ${error.message}`,
      hint: `${interrupted ? "" : `${error.hint} `}To finish, run the same command with --resume.`,
      retryable: false,
      fields: { undo },
    });
  }
}

function openJournal(firestore: Firestore): Journal {
  try {
    return new Journal(firestore);
  } catch (error) {
    throw journalFault(error);
  }
}

/** Plans the work, or takes up an earlier run's plan, and writes it. */
export async function runBulk(firestore: Firestore, work: BulkWork, options: BulkOptions): Promise<Outcome> {
  const { runtime, endpoint, root } = firestore;
  const journal = undoIsOn(firestore, options.noUndo) ? openJournal(firestore) : undefined;
  if (options.failed) new OutputFile(options.failed, { force: options.force }).discard();
  const job = Job.open(runtime.settings, [endpoint.url, root, work.identity]);
  try {
    const earlier = earlierRun(firestore, job, work, journal, options);
    if (earlier?.outcome) {
      runtime.notice("that run had already finished, so nothing more was written");
      return earlier.outcome;
    }
    if (options.resume && !earlier) runtime.notice("there is no run to finish, so this one starts afresh");
    const state = earlier ?? (await planRun(firestore, job, work, journal));
    const log = logOf(state, journal);
    await writeAll(firestore, job, state, log, earlier !== undefined);

    const failed = job.count("failures");
    const failedFile = failed > 0 ? writeFailedRows(job, state, options) : undefined;
    const outcome = {
      done: state.total - failed,
      failed,
      failedFile,
      firstFailure: firstFailure(job),
      undo: log?.close(),
    };
    job.clear({ ...state, outcome });
    return outcome;
  } finally {
    job.close();
  }
}
