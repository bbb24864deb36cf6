import { setImmediate as nextTurn } from "node:timers/promises";
import { Exit, QuiverError } from "../../base/error.ts";
import { OutputFile } from "../../base/files/output-file.ts";
import { isRecord } from "../../base/json/json.ts";
import { shellCommand } from "../../base/shell.ts";
import { errorRecord } from "../client/errors.ts";
import { cutOffError } from "../client/sse.ts";
import { notEndedError } from "../shared/jobs/job-id.ts";
import { rowBill } from "./batch-bill.ts";
import type { Batches } from "./batches.ts";
import { failedLine } from "./failed-row.ts";
import type { KeptRow } from "./kept-rows.ts";
import { ResultStore } from "./result-store.ts";
import { asksForImage } from "./row-request.ts";
import { type ReadingOptions, type RowError, type RowResult, readRow } from "./row-result.ts";
import { SchemaChecker } from "./row-schemas.ts";
import { type BatchJob, hasEnded } from "./service.ts";

export interface ResultOptions extends ReadingOptions {
  /** Where the failed rows go, if there are any. */
  failedFile: string | undefined;
  force: boolean;
}

const ROWS_BETWEEN_TURNS = 2000;
const NO_RESULT = { code: "NO_RESULT", message: "Google returned nothing for this row" };
const NO_IMAGE = { code: "NO_IMAGE", message: "the reply held no image" };

function download({ runtime, gemini, service }: Batches, job: BatchJob, options: ReadingOptions) {
  return gemini.free(async (transport) => {
    const answers = new ResultStore();
    const outputs =
      typeof job.output === "string" ? service.download(transport, job.output) : (job.output ?? []);
    for await (const output of outputs) {
      answers.add(await readRow(runtime, output, options));
      runtime.progress("fetching results", { done: answers.received, total: job.rows });
    }
    // Rows that a short download left out would pass for failures, and be paid for again.
    if (job.status === "succeeded" && answers.received < job.succeeded) {
      throw cutOffError().with({
        message: `Google counts ${job.succeeded} answered rows, and sent ${answers.received}`,
      });
    }
    return answers;
  });
}

function resultFor(row: KeptRow, answers: ResultStore, schemas: SchemaChecker, missing: RowError): RowResult {
  const taken = answers.take(row.key) ?? { key: row.key, error: missing };
  // The rest of a reply cannot be judged without its start.
  if (isRecord(row.request) && row.request.continuationToken) return { ...taken, continues: true };
  if (taken.error) return taken;
  if (!taken.images && asksForImage(row.request)) return { ...taken, error: NO_IMAGE };
  const message = taken.calls ? undefined : schemas.problem(row.request, taken.text ?? "");
  return message === undefined ? taken : { ...taken, error: { code: "SCHEMA_MISMATCH", message } };
}

/** How to send the failed rows to the place where their job ran. */
function resubmission({ gemini: { backend } }: Batches, job: BatchJob, file: string): string {
  const bucket = typeof job.output === "string" ? job.output.split(`/${job.tag}/`)[0] : undefined;
  const flags = { project: backend.project?.value, location: backend.location?.value, bucket };
  const named = Object.entries(flags).flatMap(([name, value]) => (value ? [`--${name}`, value] : []));
  const path = file.startsWith("-") ? `./${file}` : file;
  return shellCommand([
    "gen-batch",
    "submit",
    path,
    ...(backend.kind === "vertex" ? named : ["--backend", "gemini"]),
  ]);
}

class ResultCounts {
  rows = 0;
  failed = 0;
  /** Some failed row has a continuation token. */
  resumable = false;
  private readonly causes = new Map<string, number>();

  count(result: RowResult): RowResult {
    this.rows++;
    if (!result.error) return result;
    this.failed++;
    this.resumable ||= result.continuationToken !== undefined;
    this.causes.set(result.error.code, (this.causes.get(result.error.code) ?? 0) + 1);
    return result;
  }

  partial(hint: string, failedFile: string | undefined): QuiverError {
    const { rows, failed } = this;
    return new QuiverError({
      exit: Exit.partial,
      code: "PARTLY_DONE",
      message: `${failed} of ${rows} rows failed`,
      hint,
      fields: { done: rows - failed, failed, causes: Object.fromEntries(this.causes), failedFile },
    });
  }
}

async function endedJob(batches: Batches, id: string): Promise<BatchJob> {
  const job = await batches.get(id);
  if (hasEnded(job)) return job;
  throw notEndedError(`${id} is ${job.status}, and has no results yet`, batches.command("wait", id));
}

/** One result for each row, in the order of the input. It ends with exit 8 if any row failed. */
export async function* results(batches: Batches, id: string, options: ResultOptions) {
  const { runtime, gemini, journal, keptRows } = batches;
  const job = await endedJob(batches, id);
  const answers = await download(batches, job, options);
  const entry = journal.find(id);
  const model = entry?.model ?? job.model ?? "unknown";
  const { totals } = answers.bill;
  if (totals.usage.total > 0) gemini.recordJob({ job: id, model, ...totals, batch: true });
  else gemini.recordJob({ job: id, model, failed: job.succeeded === 0 });
  const started = gemini.spending.jobTime(id);
  const priced = ({ continuationToken: _, ...result }: RowResult): RowResult => {
    const bill = rowBill(result);
    return bill ? { ...result, cost: gemini.spending.price(model, bill, started) } : result;
  };
  if ((totals.images > 0 || answers.hasMedia) && options.imageFolder === undefined) {
    runtime.notice(
      `The ${answers.hasMedia ? "media" : "images"} are not saved. Add --out FILE or --images FOLDER.`,
    );
  }

  const stopped = batches.failure(job);
  const counts = new ResultCounts();
  const kept = entry && keptRows.has(entry.tag) ? keptRows.read(entry.tag, job.rows) : undefined;
  if (!kept) {
    if (stopped && answers.received === 0) throw stopped.with({ hint: "Submit its input again." });
    runtime.notice("This job's input is not on this machine, so the rows are in Google's order.");
  }
  const schemas = new SchemaChecker(entry && kept ? keptRows.schemas(entry.tag, runtime) : []);
  let failures: OutputFile | undefined;
  try {
    for await (const row of kept ?? []) {
      const result = counts.count(
        resultFor(row, answers, schemas, stopped ? errorRecord(stopped) : NO_RESULT),
      );
      if (result.error && options.failedFile !== undefined) {
        failures ??= new OutputFile(options.failedFile, options);
        failures.write(failedLine(row, result, model, schemas.givenSchema(row.request)));
      }
      yield priced(result);
      if (counts.rows % ROWS_BETWEEN_TURNS !== 0) continue;
      runtime.progress("writing results", { done: counts.rows, total: job.rows });
      await nextTurn();
      runtime.signal.throwIfAborted();
    }
    failures?.commit();
  } finally {
    failures?.discard();
  }
  // Its failed rows are then its whole input, and submitting them must not return this job.
  if (kept && counts.failed === counts.rows) journal.close(id);

  let unmatched = 0;
  for (const result of answers.rest()) {
    if (kept) unmatched++;
    yield priced(kept ? result : counts.count(result));
  }
  if (unmatched > 0) runtime.notice(`${unmatched} of the results match no row's key, and come last.`);

  if (counts.failed === 0) {
    if (stopped && !kept)
      throw stopped.with({ exit: Exit.partial, hint: "Submit the rows that are missing." });
    return;
  }
  const hint = failures
    ? `Once the user agrees, send only those again with: ${resubmission(batches, job, failures.path)}`
    : kept
      ? "Add --out FILE, which also writes those rows in a form that submit takes."
      : "Submit the rows that have an error again, from the job's input.";
  const goesOn =
    "Rows that stopped with a token go on from it: add their new text to this one, and raise --max-tokens if that stopped them. ";
  throw counts.partial((failures && counts.resumable ? goesOn : "") + hint, failures?.path);
}
