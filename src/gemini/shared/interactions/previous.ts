import { Exit, QuiverError } from "../../../base/error.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { Gemini, GeminiOptions } from "../../client/gemini.ts";
import { isNotFound, jobCommand, notEndedError, whereStarted } from "../jobs/job-id.ts";
import { JobJournal } from "../jobs/journal.ts";
import { getInteraction, hasEnded, type Interaction, isCutShort } from "./interaction.ts";
import { replayable, type Step } from "./steps.ts";

/** How a new turn goes on from a stored interaction. */
export interface StartingPoint {
  /** What to send as `previous_interaction_id`. */
  id: string | undefined;
  /** What must come before the new turn in `input`. */
  steps: Step[];
}

/** The options that reach an interaction: a job that was started here is looked for in the same place. */
export function whereStored<T extends GeminiOptions>(
  runtime: Runtime,
  id: string | undefined,
  options: T,
): T {
  if (id === undefined || runtime.dryRun) return options;
  const entry = JobJournal.openOrEmpty(runtime, "text").findOfAnyKind(id);
  return { ...options, ...whereStarted(entry, options) };
}

/** The interaction that `--previous` names. Where it cannot be read, the request itself will say why. */
export async function readPrevious(
  runtime: Runtime,
  gemini: Gemini,
  id: string,
): Promise<Interaction | undefined> {
  if (runtime.dryRun) return undefined;
  const interaction = await getInteraction(gemini, id).catch((error: unknown) => {
    if (isNotFound(error)) return undefined;
    throw error;
  });
  if (!interaction || hasEnded(interaction)) return interaction && { ...interaction, id };
  const wait = interaction.agent ? ["gen-research", "wait"] : ["gen-text", "interactions", "wait"];
  throw notEndedError(`${id} has not ended`, jobCommand(wait, [id], [], gemini.options));
}

function withInput(gemini: Gemini, id: string): Promise<Interaction> {
  const request = { path: `interactions/${id}`, query: { include_input: true } };
  return gemini.free((transport) => transport.json<Interaction>(request));
}

function inputSteps({ input, steps = [] }: Interaction): Step[] {
  if (!input || steps.some(({ type }) => type === "user_input" || type === "function_result")) return [];
  if (typeof input === "string") return [{ type: "user_input", content: [{ type: "text", text: input }] }];
  return [input].flat().map((item) => (isContent(item) ? { type: "user_input", content: [item] } : item));
}

type Content = NonNullable<Extract<Step, { type: "model_output" }>["content"]>[number];

function isContent(item: Step | Content): item is Content {
  return /^(text|image|audio|video|document)$/.test(item.type);
}

/**
 * Google refuses a new turn after an interaction that was cut short. Its steps are then sent again, after
 * the last one before it that is whole.
 */
export async function startingPoint(gemini: Gemini, from: Interaction): Promise<StartingPoint> {
  const point: StartingPoint = { id: from.id, steps: [] };
  if (!isCutShort(from)) return point;
  for (const seen = new Set<string>(); point.id !== undefined; ) {
    if (seen.has(point.id)) throw chainError(from.id);
    seen.add(point.id);
    const interaction: Interaction = await withInput(gemini, point.id);
    if (!isCutShort(interaction)) break;
    point.steps.unshift(...inputSteps(interaction), ...replayable(interaction.steps));
    point.id = interaction.previous_interaction_id || undefined;
  }
  return point;
}

function chainError(id: string): QuiverError {
  return new QuiverError({
    exit: Exit.failed,
    code: "UNREADABLE_REPLY",
    message: `the interactions before ${id} lead back to each other`,
    hint: "Leave out --previous, and put what the model needs in the prompt.",
  });
}
