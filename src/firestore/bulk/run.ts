import { Exit, QuiverError } from "../../base/error.ts";
import { parseExactJson, printableJson } from "../../base/json.ts";
import { OutputFile } from "../../base/output-file.ts";
import type { Firestore } from "../connection.ts";
import { readDocuments } from "../documents.ts";
import { generateId, pathOf } from "../paths.ts";
import { Journal, journalFault, undoIsOn } from "../undo/journal.ts";
import type { UndoLog } from "../undo/log.ts";
import { printFields } from "../values/print.ts";
import { writtenName } from "../wire.ts";
import { BatchWriter } from "./batch-writer.ts";
import { Job, type JobState, type Outcome, type PlannedStep } from "./job.ts";
import { BATCHES_AT_ONCE, inPool } from "./pool.ts";
import type { Failure } from "./step.ts";

/** A bulk command, ready to be previewed or run. */
export interface BulkWork {
  /** What `history` calls it. */
  command: string;
  /** Whatever makes two command lines the same work, which `--resume` finds it by. */
  identity: unknown;
  /** Changes when the input file does. */
  fingerprint?: string;
  plan(): AsyncIterable<PlannedStep>;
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

function writeFailedRows(job: Job, { failed, force }: BulkOptions): string {
  const file = new OutputFile(failed ?? `fs-data-failed-${generateId().slice(0, 6)}.jsonl`, { force });
  for (const row of job.failedRows()) file.write(`${row}\n`);
  file.commit();
  return file.path;
}

/** The earlier run of the same command that this one carries on, if any. */
function earlierRun(job: Job, work: BulkWork, { resume, restart }: BulkOptions): JobState | undefined {
  const { state } = job;
  const sameInput = state?.fingerprint === (work.fingerprint ?? "");
  if (!state || restart) return undefined;
  if (resume && sameInput) return state;
  if (state.outcome) return undefined;
  const written = `${state.total - job.count("steps")} of its ${state.total} documents`;
  const undo = state.undo ? ` fs-data undo ${state.undo} takes back what it wrote.` : "";
  throw new QuiverError({
    exit: Exit.conflict,
    code: "UNFINISHED_RUN",
    message: `an earlier run of this command stopped after ${written}${sameInput ? "" : ", and the file has changed since"}`,
    hint: `Add ${sameInput ? "--resume to finish it, or " : ""}--restart to do everything anew.${undo}`,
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
    await inPool(job.batches(), BATCHES_AT_ONCE, async (batch) => {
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
    const earlier = earlierRun(job, work, options);
    if (earlier?.outcome) {
      runtime.notice("that run had already finished, so nothing more was written");
      return earlier.outcome;
    }
    if (options.resume && !earlier)
      runtime.notice("no earlier run got as far as writing, so this one starts afresh");
    const state = earlier ?? (await planRun(firestore, job, work, journal));
    const log = state.undo === undefined ? undefined : journal?.find(state.undo);
    await writeAll(firestore, job, state, log, earlier !== undefined);

    const failed = job.count("failures");
    const failedFile = failed > 0 ? writeFailedRows(job, options) : undefined;
    const outcome = { done: state.total - failed, failed, failedFile, undo: log?.close() };
    job.clear({ ...state, outcome });
    return outcome;
  } finally {
    job.close();
  }
}
