import { usageError } from "../../base/error.ts";
import type { Context, Output } from "../../cli/command.ts";
import {
  argument,
  type InputOf,
  option,
  optionWithDefault,
  repeatedOption,
  toggle,
} from "../../cli/parameter.ts";
import { inlineOrFile, oneOf, parsed, text } from "../../cli/values.ts";
import { parseStorageUri } from "../../gemini/shared/files/storage-uri.ts";
import { hasEnded } from "../../gemini/shared/interactions/interaction.ts";
import { JobJournal } from "../../gemini/shared/jobs/journal.ts";
import {
  DEFAULT_RESOLUTION,
  LONGEST_SECONDS,
  parseSeconds,
  RESOLUTIONS,
  SHORTEST_SECONDS,
} from "../../gemini/video/format.ts";
import { MOST_REFERENCES } from "../../gemini/video/images.ts";
import { parseSourceName } from "../../gemini/video/source.ts";
import { parsePrompt, startVideo, type VideoRequest } from "../../gemini/video/start.ts";
import { VideoJobs } from "../../gemini/video/video-jobs.ts";
import { modelFlags, paidFlags } from "../shared/gemini-flags.ts";
import { collectFlags, VideoWriter } from "./video-writer.ts";

export const sourceArgument = argument(
  "VIDEO",
  "A job's id, a video file, or a gs:// URI",
  parsed(parseSourceName),
);
export const referenceFlag = repeatedOption(
  "FILE",
  `An image of a subject or a style, up to ${MOST_REFERENCES} in all`,
  text,
);

export function promptArgument(what: string) {
  return argument("PROMPT", `${what}: text, @file or -`, inlineOrFile(parsePrompt));
}

export function durationFlag(what: string) {
  const help = `${what}, from ${SHORTEST_SECONDS}s to ${LONGEST_SECONDS}s`;
  return optionWithDefault("SECONDS", help, parsed(parseSeconds), "8s");
}

export const makeFlags = {
  resolution: option(
    "SIZE",
    `Larger costs more (default that of the job that it goes on from, else ${DEFAULT_RESOLUTION})`,
    oneOf(...RESOLUTIONS),
  ),
  ...collectFlags,
  detach: toggle("Print the job's id and end, without waiting for the video"),
  again: toggle("Start a new job even if this request has one"),
  bucket: option(
    "gs://FOLDER",
    "On Vertex AI, have the video delivered through this folder",
    parsed(parseStorageUri),
  ),
  model: modelFlags("video").model,
  ...paidFlags,
};

/** Starts the job, or finds it again, and saves its video. */
export async function* makeVideo(
  input: InputOf<typeof makeFlags> & VideoRequest,
  context: Context,
): AsyncGenerator<Output> {
  if (input.detach && input.out !== undefined)
    throw usageError("--detach saves nothing, so --out has no meaning", "Give --out to gen-video wait.");
  const writer = input.detach ? undefined : new VideoWriter(input, context);
  const source = input.change?.source;
  const options = { ...input, id: source && "id" in source ? source.id : undefined };
  const jobs = await VideoJobs.open(context, options, JobJournal.open(context, "video"));
  const { job, reused } = await startVideo(jobs, input);
  if (!writer) {
    const { id, status, model, estimatedCost, cost } = jobs.record(job);
    return yield { id, status, model, estimatedCost, cost, reused };
  }
  context.notice(
    `The job is ${job.id}. To get its video again at no cost: ${writer.command(jobs, "wait", job.id)}`,
  );
  yield* hasEnded(job) ? writer.save(jobs, job) : writer.wait(jobs, job.id, input);
}
