import { command } from "../../cli/command.ts";
import { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { JobJournal } from "../../gemini/shared/jobs/journal.ts";
import { questionInput, withFiles } from "./question-flags.ts";
import { ReportWriter, reportFlags } from "./report-writer.ts";

export default command({
  summary: "Start Deep Research and wait for its report",
  details: "This is `start` and then `wait`. If it is broken off, the same command picks the same job up.",
  effect: "write",
  input: { ...reportFlags, ...questionInput },
  examples: ["run 'What has changed in EU battery rules since 2023?' --out report.md"],
  async *run(input, context) {
    const writer = new ReportWriter(input, context);
    const jobs = await ResearchJobs.open(context, input, JobJournal.open(context, "research"));
    yield* writer.research(jobs, await withFiles(jobs, input));
  },
});
