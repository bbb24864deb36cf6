import { QuiverError } from "../../base/error.ts";
import { SECOND, sleep } from "../../base/time.ts";
import { backoffMs } from "../../google/retry.ts";
import { retryPolicy } from "../client/retry-budget.ts";
import { cutOffError } from "../client/sse.ts";
import { Transport } from "../client/transport.ts";
import { hasEnded, type Interaction } from "../shared/interactions/interaction.ts";
import { type InteractionEvent, outputContent, StepAssembler } from "../shared/interactions/steps.ts";
import { type PolledJob, type PollOptions, pollUntilEnded } from "../shared/jobs/polling.ts";
import type { ResearchJobs } from "./research-jobs.ts";

/** After this many connections in a row that bring nothing new, we only poll. */
const MOST_FRUITLESS = 3;
/** The agent may search for minutes between thoughts. Polling goes on meanwhile. */
const SILENCE_MS = 180 * SECOND;
const LONGEST_HEADLINE = 120;
/** Every line costs an agent context, and a stream that is joined late replays its thoughts all at once. */
const BETWEEN_LINES_MS = 5 * SECOND;

function events(transport: Transport, id: string, after?: string): AsyncGenerator<InteractionEvent> {
  return transport.events({ path: `interactions/${id}`, query: { stream: true, last_event_id: after } });
}

/** What the agent is doing, where an event says. A thought's first line is its heading. */
function activity(event: InteractionEvent): string | undefined {
  if (event.event_type !== "step.delta") return undefined;
  const { delta } = event;
  if (delta.type === "text") return "writing the report";
  if (delta.type !== "thought_summary" || delta.content?.type !== "text") return undefined;
  const [heading = ""] = (delta.content.text ?? "").trim().split("\n");
  return heading.replaceAll("**", "").slice(0, LONGEST_HEADLINE) || undefined;
}

/**
 * A job's stream, for progress and for early word of the end. Google cuts it after ten minutes, and a
 * resumed one may stall for good, so the report is read from the stored job.
 */
class ProgressStream {
  private readonly jobs: ResearchJobs;
  private readonly id: string;
  private lastEventId: string | undefined;
  private connection: Promise<void> | undefined;
  private fruitless = 0;
  private printedAt = 0;

  constructor(jobs: ResearchJobs, id: string) {
    this.jobs = jobs;
    this.id = id;
    this.lastEventId = jobs.journal.find(id)?.lastEventId ?? undefined;
  }

  /** Connects if need be, and settles when that connection has ended. Undefined once we have given up. */
  listen(signal: AbortSignal): Promise<void> | undefined {
    if (this.fruitless >= MOST_FRUITLESS) return undefined;
    this.connection ??= this.connect(signal).finally(() => {
      this.connection = undefined;
    });
    return this.connection;
  }

  private async connect(signal: AbortSignal): Promise<void> {
    const { runtime, gemini } = this.jobs;
    const before = this.lastEventId;
    const transport = new Transport({ ...runtime, signal, timeoutMs: SILENCE_MS }, gemini.backend);
    let completed = false;
    try {
      for await (const event of events(transport, this.id, before)) {
        this.take(event);
        completed = event.event_type === "interaction.completed";
        if (completed) break;
      }
    } catch (error) {
      // Whether it was the job that failed, or only its stream, the next look will tell.
      if (signal.aborted || !(error instanceof QuiverError)) throw error;
    }
    this.fruitless = this.lastEventId === before ? this.fruitless + 1 : 0;
    if (completed) return;
    if (this.fruitless === MOST_FRUITLESS)
      runtime.notice("The stream does not resume, so the job is polled.");
    await sleep(backoffMs(this.fruitless + 1, retryPolicy(runtime.settings)), signal);
  }

  private take(event: InteractionEvent): void {
    const { runtime, journal } = this.jobs;
    if (event.event_id) {
      this.lastEventId = event.event_id;
      journal.noteEvent(this.id, event.event_id);
    }
    const doing = activity(event);
    if (doing === undefined) return;
    const now = Date.now() - this.printedAt >= BETWEEN_LINES_MS;
    if (now) this.printedAt = Date.now();
    runtime.progress(doing, { now });
  }
}

/** A completed job is sometimes stored without its steps, while its stream still holds them. */
async function withSteps({ gemini }: ResearchJobs, job: Interaction): Promise<Interaction> {
  if (job.status !== "completed" || outputContent(job.steps).length > 0) return job;
  const steps = await gemini.free(async (transport) => {
    const assembler = new StepAssembler();
    for await (const event of events(transport, job.id)) {
      if (event.event_type === "interaction.completed") return assembler.steps;
      assembler.add(event);
    }
    throw cutOffError();
  });
  return { ...job, steps };
}

/** Waits for a job to end, and returns all of it. It only reads, so it can be broken off and run again. */
export async function follow(
  jobs: ResearchJobs,
  id: string,
  waiting: PollOptions & { resume: string },
): Promise<Interaction> {
  const stream = new ProgressStream(jobs, id);
  let status: string | undefined;
  const meanwhile = (job: Interaction, signal: AbortSignal) => {
    if (job.status !== status) jobs.runtime.progress(job.status);
    status = job.status;
    return stream.listen(signal);
  };
  const watch: PolledJob<Interaction> = {
    id,
    resume: waiting.resume,
    look: () => jobs.get(id),
    hasEnded,
    meanwhile,
  };
  return withSteps(jobs, await pollUntilEnded(jobs.runtime, watch, waiting));
}
