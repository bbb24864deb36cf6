import { digest } from "../../base/digest.ts";
import { usageError } from "../../base/error.ts";
import { chooseModel } from "../client/models.ts";
import { estimateTokens } from "../client/usage.ts";
import { type ExtraBody, withExtraBody } from "../shared/extra-body.ts";
import {
  endingError,
  hasEnded,
  type Interaction,
  readInteraction,
} from "../shared/interactions/interaction.ts";
import { type StartingPoint, startingPoint } from "../shared/interactions/previous.ts";
import { JobCreator, type Started, type StartOptions } from "../shared/jobs/job-creator.ts";
import { notEndedError } from "../shared/jobs/job-id.ts";
import { jobTitle } from "../shared/jobs/journal.ts";
import { interactionContent, type Part } from "../shared/parts.ts";
import { researchOrder } from "./estimate.ts";
import type { ResearchJobs } from "./research-jobs.ts";

export interface Question extends StartOptions {
  question: string;
  model?: string;
  /** Ask for a plan to approve, in place of the report. */
  plan?: boolean;
  /** The job that this one goes on from. */
  previous?: string;
  /** How to go on from that job. */
  from?: StartingPoint;
  /** The files, each under its name. */
  files?: Part[];
  extraBody?: ExtraBody | undefined;
}

/** A question as the Interactions API takes it, after its files. */
export function inputOf({ question, files = [], from }: Question) {
  const content = [...files, { text: question }].map(interactionContent);
  if (from?.steps.length) return [...from.steps, { type: "user_input", content }];
  return files.length > 0 ? content : question;
}

export function parseQuestion(text: string): string {
  if (text.trim() === "") throw usageError("the question is empty", "Say in words what to find out.");
  return text.trim();
}

/** Starts Deep Research, unless the same question has a job that is running or whose report is unread. */
export function startResearch(jobs: ResearchJobs, asked: Question): Promise<Started<Interaction>> {
  const { runtime, gemini, journal } = jobs;
  const { question, plan = false, previous, files = [], extraBody } = asked;
  const agent = chooseModel(runtime.settings, "research", asked.model);
  const words = question.normalize().replace(/\s+/g, " ");
  const body = {
    agent,
    input: inputOf(asked),
    background: true,
    store: true,
    previous_interaction_id: asked.from ? asked.from.id : previous,
    agent_config: {
      type: "deep-research",
      thinking_summaries: "auto",
      // A plan is approved by a next turn in which planning is off.
      collaborative_planning: plan || previous ? plan : undefined,
    },
  };
  // A question with neither keeps the fingerprint that its job has in the journal.
  const further = files.length > 0 || extraBody ? [files, extraBody] : [];
  return new JobCreator(runtime, gemini, journal, {
    fingerprint: digest(JSON.stringify([agent, words, plan, previous, ...further])),
    model: agent,
    title: jobTitle(words),
    tokens: estimateTokens([question, files]),
    order: plan ? undefined : researchOrder(agent),
    prepare: async () => ({ path: "interactions", body: withExtraBody(body, extraBody) }),
    read: readInteraction,
    async revisit(id) {
      const job = await jobs.get(id);
      return hasEnded(job) && endingError(job) ? undefined : job;
    },
  }).start(asked);
}

/** Where a follow-up goes on from, once its job has ended. */
export async function followUpPoint(jobs: ResearchJobs, id: string): Promise<StartingPoint> {
  if (jobs.runtime.dryRun) return { id, steps: [] };
  const job = await jobs.get(id);
  if (hasEnded(job)) return startingPoint(jobs.gemini, job);
  throw notEndedError(`${id} has no report to follow up on yet`, jobs.command("wait", id));
}
