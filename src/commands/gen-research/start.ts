import { command } from "../../cli/command.ts";
import { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { startResearch } from "../../gemini/research/start.ts";
import { JobJournal } from "../../gemini/shared/jobs/journal.ts";
import { questionInput, withFiles } from "./question-flags.ts";

export default command({
  summary: "Start Deep Research in the background, and print the job's id",
  details:
    "A job is billed in full and takes up to an hour. While the same question has a job that is running, or " +
    "whose report has not been fetched, that job is printed with `reused: true` and none is started.",
  effect: "write",
  input: questionInput,
  examples: [
    "start 'How do sodium-ion and LFP cells compare for grid storage?'",
    "start @brief.md --plan",
    "start 'How does our plan compare with the market?' --file plan.pdf",
  ],
  async *run(input, context) {
    const jobs = await ResearchJobs.open(context, input, JobJournal.open(context, "research"));
    const { job, reused } = await startResearch(jobs, await withFiles(jobs, input));
    const { id, status, model, estimatedCost } = jobs.record(job);
    yield { id, status, model, estimatedCost, reused };
  },
});
