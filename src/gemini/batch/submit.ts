import { digest } from "../../base/digest.ts";
import { DryRun } from "../../base/dry-run.ts";
import { usageError } from "../../base/error.ts";
import { parseExactJson, printableJson } from "../../base/json/json.ts";
import type { Runtime } from "../../state/runtime.ts";
import { chooseModel } from "../client/models.ts";
import type { Cost } from "../client/pricing/cost.ts";
import type { Order } from "../client/spending.ts";
import type { InputOptions } from "../shared/input-rows.ts";
import { JobCreator, type JobRequest, type StartOptions } from "../shared/jobs/job-creator.ts";
import { JobJournal } from "../shared/jobs/journal.ts";
import { Batches, type BatchOptions, batchRecord } from "./batches.ts";
import type { RowSettings } from "./row-request.ts";
import { type BatchJob, hasEnded } from "./service.ts";
import { type Staged, stageRows } from "./staging.ts";

export interface SubmitOptions extends BatchOptions, StartOptions, InputOptions {
  file: string;
  rowSettings: RowSettings;
  model?: string;
  name?: string;
}

function modelFor({ settings }: Runtime, { models, imageRows }: Staged, flag: string | undefined): string {
  if (flag === undefined && models.size > 1) {
    throw usageError(
      `a batch runs on one model, and the rows name ${[...models].slice(0, 5).join(" and ")}`,
      "Split the file, or choose one for all rows with --model.",
    );
  }
  return chooseModel(settings, imageRows > 0 ? "image" : "text", flag ?? [...models][0]);
}

/** How any batch is found again, by its id or by its tag. */
function lookups(batches: Batches): Pick<JobRequest<BatchJob>, "read" | "revisit" | "search"> {
  return {
    read: (reply) => batches.service.read(reply),
    async revisit(id) {
      const job = await batches.get(id);
      const stopped = job.status === "cancelling" || (hasEnded(job) && batches.failure(job));
      return stopped ? undefined : job;
    },
    async search(tag) {
      for await (const job of batches.list()) if (job.tag === tag) return job;
      return undefined;
    },
  };
}

/** A job cannot be stopped at a cap, so its replies count in full before it starts. */
function orderFor(
  model: string,
  { rows, imageRows, estimatedInputTokens: tokens, estimatedOutput }: Staged,
): Order {
  const expect = { output: estimatedOutput, calls: rows, promptTokens: tokens / rows, replyTokens: 0 };
  return { model, tokens, images: imageRows, expect, batch: true };
}

/** A dry run tells what the job would come to. Rows that go as a file are not in the request. */
function withTotals(
  { request }: DryRun,
  { rows, bytes, estimatedInputTokens, sample }: Staged,
  estimatedCost: Cost,
): DryRun {
  const inline = JSON.stringify(request.body).includes('"requests"');
  const firstRow = inline ? undefined : printableJson(parseExactJson(sample[0] ?? "null"));
  return new DryRun({ ...request, rows, bytes, estimatedInputTokens, estimatedCost, firstRow });
}

/** Checks every row, and starts a job for them unless there is one already. */
export async function submit(runtime: Runtime, options: SubmitOptions) {
  const batches = await Batches.open(runtime, options, JobJournal.open(runtime, "batch"));
  const { gemini, journal, keptRows, service } = batches;
  if (options.bucket !== undefined && gemini.backend.kind !== "vertex") {
    throw usageError("--bucket is for Vertex AI", "Leave it out, or add --backend vertex.");
  }
  // Rows that the journal does not know may belong to a job that a damaged one did.
  if (!runtime.dryRun && !journal.predecessor) keptRows.sweep(journal.list().map(({ tag }) => tag));
  const draft = runtime.dryRun ? undefined : keptRows.draft();
  let keptAs: string | undefined;
  let staged: Staged | undefined;
  let estimatedCost: Cost = null;
  try {
    const checked = await stageRows(runtime, options.file, {
      ...options,
      limits: service.limits,
      notice: (message) => runtime.notice(message),
      write: (text) => draft?.write(text),
    });
    staged = checked;
    const model = modelFor(runtime, checked, options.model);
    const order = orderFor(model, checked);
    estimatedCost = gemini.spending.estimate(order);
    const creator = new JobCreator(runtime, gemini, journal, {
      ...lookups(batches),
      fingerprint: digest(`${model}\n${checked.digest}`),
      model,
      title: options.name ?? "",
      order,
      prepare(tag) {
        gemini.assertUnderCap(model, checked.estimatedInputTokens);
        keptAs = draft && tag;
        draft?.commit(keptRows.path(tag));
        if (draft) keptRows.keepSchemas(tag, checked.schemas);
        const displayName = options.name ? `${options.name} ${tag}` : tag;
        return service.prepare({ ...checked, model, tag, displayName, path: draft && keptRows.path(tag) });
      },
    });
    const { job, reused } = await creator.start(options);
    const { rows, estimatedInputTokens } = checked;
    return { ...batchRecord(job), model, rows, estimatedInputTokens, estimatedCost, reused };
  } catch (error) {
    if (keptAs && !journal.find(keptAs)) keptRows.remove(keptAs);
    throw error instanceof DryRun && staged ? withTotals(error, staged, estimatedCost) : error;
  } finally {
    draft?.discard();
  }
}
