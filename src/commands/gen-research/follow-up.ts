import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { option, toggle } from "../../cli/parameter.ts";
import { askAboutReport } from "../../gemini/research/ask-about.ts";
import { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { followUpPoint } from "../../gemini/research/start.ts";
import { JobJournal } from "../../gemini/shared/jobs/journal.ts";
import { modelId } from "../shared/gemini-flags.ts";
import { jobInput } from "../shared/job-flags.ts";
import { questionInput, withFiles } from "./question-flags.ts";
import { ReportWriter, reportFlags } from "./report-writer.ts";

export default command({
  summary: "Ask a further question about a finished job",
  details:
    "A text model answers from the report, at the price of an ordinary call. With `--research` a new Deep " +
    "Research job goes on from it, as `run` would start one; that is also how a `--plan` is approved.",
  effect: "write",
  input: {
    id: jobInput.id,
    research: toggle("Start a new research job, which searches again and is billed in full"),
    ...reportFlags,
    ...questionInput,
    model: option("MODEL", "The text model, or with --research the agent", modelId),
  },
  examples: [
    "follow-up v1_Chd4a2 'Put the cost figures in a table'",
    "follow-up v1_Chd4a2 'The plan is good. Go ahead.' --research --out report.md",
  ],
  async *run(input, context) {
    const { id, research, plan } = input;
    if (plan && !research) throw usageError("--plan needs --research", "Add it, or leave --plan out.");
    const writer = new ReportWriter(input, context);
    const jobs = await ResearchJobs.open(
      context,
      input,
      research ? JobJournal.open(context, "research") : undefined,
    );
    const from = await followUpPoint(jobs, id);
    const question = { ...(await withFiles(jobs, input)), previous: id, from };
    if (research) {
      const model = input.model ?? jobs.journal.find(id)?.model;
      yield* writer.research(jobs, { ...question, model });
    } else yield* writer.report(jobs, await askAboutReport(jobs, question));
  },
});
