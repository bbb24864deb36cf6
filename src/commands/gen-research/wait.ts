import { command } from "../../cli/command.ts";
import { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { jobInput } from "../shared/job-flags.ts";
import { ReportWriter, reportFlags } from "./report-writer.ts";

export default command({
  summary: "Follow a job to its end, and print its report in Markdown",
  details:
    "It costs nothing and can be run again at any time. If time runs out it exits 6; neither that nor Ctrl-C " +
    "stops the job. A job that ended early gives what it wrote and exit 8, or exit 1 if it wrote nothing.",
  effect: "local",
  input: { ...reportFlags, ...jobInput },
  examples: ["wait v1_Chd4a2 --out report.md", "wait v1_Chd4a2 --timeout 4m --format json"],
  async *run(input, context) {
    const writer = new ReportWriter(input, context);
    yield* writer.wait(await ResearchJobs.open(context, input), input.id);
  },
});
