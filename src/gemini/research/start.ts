import { digest } from "../../base/digest.ts";
import { usageError } from "../../base/error.ts";
import { chooseModel } from "../client/models.ts";
import { estimateTokens } from "../client/usage.ts";
import {
  endingError,
  hasEnded,
  type Interaction,
  readInteraction,
} from "../shared/interactions/interaction.ts";
import { JobCreator, type Started, type StartOptions } from "../shared/jobs/job-creator.ts";
import { notEndedError } from "../shared/jobs/job-id.ts";
import { jobTitle } from "../shared/jobs/journal.ts";
import { researchOrder } from "./estimate.ts";
import type { ResearchJobs } from "./research-jobs.ts";

export interface Question extends StartOptions {
  question: string;
  model?: string;
  /** Ask for a plan to approve, in place of the report. */
  plan?: boolean;
  /** The job that this one goes on from. */
  previous?: string;
}

export function parseQuestion(text: string): string {
  if (text.trim() === "") throw usageError("the question is empty", "Say in words what to find out.");
  return text.trim();
}

/** Starts Deep Research, unless the same question has a job that is running or whose report is unread. */
export function startResearch(jobs: ResearchJobs, asked: Question): Promise<Started<Interaction>> {
  const { runtime, gemini, journal } = jobs;
  const { question, plan = false, previous } = asked;
  const agent = chooseModel(runtime.settings, "research", asked.model);
  const words = question.normalize().replace(/\s+/g, " ");
  const body = {
    agent,
    input: question,
    background: true,
    store: true,
    previous_interaction_id: previous,
    agent_config: {
      type: "deep-research",
      thinking_summaries: "auto",
      // A plan is approved by a next turn in which planning is off.
      collaborative_planning: plan || previous ? plan : undefined,
    },
  };
  return new JobCreator(runtime, gemini, journal, {
    fingerprint: digest(JSON.stringify([agent, words, plan, previous])),
    model: agent,
    title: jobTitle(words),
    tokens: estimateTokens(question),
    order: plan ? undefined : researchOrder(agent),
    prepare: async () => ({ path: "interactions", body }),
    read: readInteraction,
    async revisit(id) {
      const job = await jobs.get(id);
      return hasEnded(job) && endingError(job) ? undefined : job;
    },
  }).start(asked);
}

export async function assertEnded(jobs: ResearchJobs, id: string): Promise<void> {
  if (jobs.runtime.dryRun || hasEnded(await jobs.get(id))) return;
  throw notEndedError(`${id} has no report to follow up on yet`, jobs.command("wait", id));
}

/** Has a text model answer from a finished job's report, which costs far less than researching again. */
export function askAboutReport(jobs: ResearchJobs, asked: Question): Promise<Interaction> {
  const { question, previous } = asked;
  const model = chooseModel(jobs.runtime.settings, "text", asked.model);
  return jobs.gemini.call({ model, tokens: estimateTokens(question) }, async (transport) => {
    const body = { model: transport.model, input: question, previous_interaction_id: previous };
    return readInteraction(await transport.json({ path: "interactions", body }));
  });
}
