import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import { STDIN } from "../../base/files/input-file.ts";
import { OutputFile, writeOutputFile } from "../../base/files/output-file.ts";
import type { Context, Output } from "../../cli/command.ts";
import { type InputOf, option } from "../../cli/parameter.ts";
import { safeJson, safeProse } from "../../cli/terminal.ts";
import { oneOf, text } from "../../cli/values.ts";
import { follow } from "../../gemini/research/follow.ts";
import { composeReport, reportFailure } from "../../gemini/research/report.ts";
import type { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { type Question, startResearch } from "../../gemini/research/start.ts";
import type { Interaction } from "../../gemini/shared/interactions/interaction.ts";
import { costNotice, isWorthANotice } from "../shared/cost-notice.ts";
import { waitFlags } from "../shared/job-flags.ts";

export const reportFlags = {
  out: option("FILE", "Write the report here and its images beside it, and print a short record", text),
  format: option("FORMAT", "Markdown (the default), or one record with it", oneOf("text", "json", "pretty")),
  ...waitFlags({ timeout: "90m", poll: "15s" }),
};

/** Brings a job's report to stdout or to `--out`. */
export class ReportWriter {
  private readonly flags: InputOf<typeof reportFlags>;
  private readonly out: string | undefined;
  private readonly context: Context;

  /** Proves that the file can be written, before any paid work. It is not held open: a wait may be killed. */
  constructor(flags: InputOf<typeof reportFlags>, context: Context) {
    this.flags = flags;
    this.out = flags.out === STDIN ? undefined : flags.out;
    this.context = context;
    if (this.out !== undefined && !context.dryRun) new OutputFile(this.out, context).discard();
  }

  async *research(jobs: ResearchJobs, question: Question): AsyncGenerator<Output> {
    const { job } = await startResearch(jobs, question);
    this.context.notice(
      `The job is ${job.id}. To get its report again at no cost: ${this.resume(jobs, job.id)}`,
    );
    yield* this.wait(jobs, job.id);
  }

  async *wait(jobs: ResearchJobs, id: string): AsyncGenerator<Output> {
    yield* this.report(jobs, await follow(jobs, id, { ...this.flags, resume: this.resume(jobs, id) }));
  }

  *report(jobs: ResearchJobs, job: Interaction): Generator<Output> {
    const { out, context } = this;
    const report = composeReport(context, job, out);
    const { markdown, sources, images, unsaved } = report;
    const { id, status, model, usage, cost: jobCost } = jobs.record(job);
    // A model's answer about a report is no job, but a call of this run.
    const cost = jobCost === undefined ? jobs.gemini.spending.total || null : jobCost;
    const { format = "text" } = this.flags;
    const record = { id, status, model, text: markdown, citations: sources, usage, cost };
    if (markdown && out !== undefined) {
      const indent = format === "pretty" ? 2 : undefined;
      this.save(jobs, id, out, format === "text" ? safeProse(markdown) : `${safeJson(record, indent)}\n`);
      yield { id, status, out, characters: markdown.length, sources: sources.length, images, usage, cost };
    } else if (markdown) yield format === "text" ? markdown : record;
    if (markdown && out === undefined && format === "text" && isWorthANotice(cost, usage))
      context.notice(costNotice(cost, model ?? "MODEL"));
    if (unsaved > 0)
      context.notice(`To save its images too, run: ${jobs.command("wait", id, "--out", "report.md")}`);
    else if (markdown) jobs.journal.close(id);
    const failure = reportFailure(jobs, job, report);
    if (failure) throw failure;
  }

  private save(jobs: ResearchJobs, id: string, out: string, content: string): void {
    try {
      writeOutputFile(out, content, this.context);
    } catch (error) {
      const message = `cannot write ${out}: ${messageOf(error)}`;
      const fault =
        error instanceof QuiverError
          ? error
          : new QuiverError({
              exit: Exit.partial,
              code: "OUTPUT_NOT_SAVED",
              message,
              hint: "",
              cause: error,
            });
      throw fault.with({
        hint: `Google keeps the report. Get it with: ${jobs.command("wait", id, "--out", "FILE")}`,
      });
    }
  }

  private resume(jobs: ResearchJobs, id: string): string {
    const out = this.out === undefined ? [] : ["--out", this.out, ...(this.context.force ? ["--force"] : [])];
    const format = this.flags.format ? ["--format", this.flags.format] : [];
    return jobs.command("wait", id, ...format, ...out);
  }
}
