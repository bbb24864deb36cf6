import { command } from "../../cli/command.ts";
import { ResearchJobs } from "../../gemini/research/research-jobs.ts";
import { Journal } from "../../gemini/shared/jobs/journal.ts";
import { questionInput } from "./question-flags.ts";
import { Delivery, deliveryFlags } from "./report-writer.ts";

export default command({
  summary: "Start Deep Research and wait for its report",
  details: "This is `start` and then `wait`. If it is broken off, the same command picks the same job up.",
  effect: "write",
  input: { ...deliveryFlags, ...questionInput },
  examples: ["run 'What has changed in EU battery rules since 2023?' --out report.md"],
  async *run(input, context) {
    const delivery = new Delivery(input, context);
    const jobs = await ResearchJobs.open(context, input, Journal.open(context, "research"));
    yield* delivery.research(jobs, input);
  },
});
