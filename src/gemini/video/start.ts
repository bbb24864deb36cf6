import type { Interactions } from "@google/genai";
import { digest } from "../../base/digest.ts";
import { DryRun } from "../../base/dry-run.ts";
import { usageError } from "../../base/error.ts";
import { chooseModel } from "../client/models.ts";
import type { Cost } from "../client/pricing/cost.ts";
import { setPricesCommand } from "../client/pricing/price-book.ts";
import { estimateTokens } from "../client/usage.ts";
import { inside, type StoragePlace, storageUri } from "../shared/files/storage-uri.ts";
import { hasEnded, type Interaction, readInteraction } from "../shared/interactions/interaction.ts";
import { JobCreator, type Started, type StartOptions } from "../shared/jobs/job-creator.ts";
import { jobTitle } from "../shared/jobs/journal.ts";
import { interactionContent } from "../shared/parts.ts";
import {
  type ASPECTS,
  DEFAULT_RESOLUTION,
  fingerprintOf,
  LONGEST_SECONDS,
  type Resolution,
  type VideoSize,
  videoOrder,
} from "./format.ts";
import { type ImagePaths, readImages } from "./images.ts";
import { asRefusal, videosOf } from "./outcome.ts";
import { openSource, type SourceName } from "./source.ts";
import type { VideoJobs } from "./video-jobs.ts";

export interface VideoRequest extends StartOptions, ImagePaths {
  prompt: string;
  /** Where it goes on from another video. */
  change?: { task: "edit" | "extend"; source: SourceName };
  model?: string;
  aspect?: (typeof ASPECTS)[number];
  resolution?: Resolution;
  /** Seconds to make, or to add. Google refuses it for an edit, and `aspect` for any change. */
  duration?: number;
  bucket?: StoragePlace;
}

export function parsePrompt(text: string): string {
  if (text.trim() === "") throw usageError("the prompt is empty", "Describe the video in words.");
  return text.replace(/\r\n?/g, "\n").trim();
}

/** Vertex AI has no Files API, so there a URI needs a bucket. */
function delivery({ gemini }: VideoJobs, bucket: StoragePlace | undefined) {
  if (gemini.backend.kind === "vertex")
    return bucket ? { delivery: "uri", gcs_uri: storageUri(inside(bucket, "")) } : { delivery: "inline" };
  if (!bucket) return { delivery: "uri" };
  throw usageError("--bucket has no meaning on the Gemini API", "Leave it out, or add --backend vertex.");
}

function estimateNotice(cost: Cost, model: string, { seconds, resolution }: VideoSize): string {
  const what = `${seconds} s at ${resolution}`;
  if (cost !== null) return `Estimated cost: ${Number(cost.toPrecision(3))}, for ${what}.`;
  return `The cost of ${what} is unknown. To price it: ${setPricesCommand(model, ["secondPrice"])}`;
}

/** Starts a video, unless the same request has a job that is running or whose video has not been saved. */
export async function startVideo(jobs: VideoJobs, asked: VideoRequest): Promise<Started<Interaction>> {
  const { runtime, gemini, journal } = jobs;
  const { prompt, change, aspect, duration } = asked;
  const images = readImages(asked);
  const destination = delivery(jobs, asked.bucket);
  const source = change && (await openSource(jobs, change.source));
  const model = chooseModel(runtime.settings, "video", asked.model ?? source?.model);
  // A change that names no resolution comes back as 720p, whatever it started from.
  const resolution = asked.resolution ?? source?.resolution ?? DEFAULT_RESOLUTION;
  const sourceSeconds = source ? (source.seconds ?? LONGEST_SECONDS) : 0;
  const size = { resolution, seconds: Number((sourceSeconds + (duration ?? 0)).toFixed(3)) };
  // A turn that follows a job may name no task, so only the words tell an extension from an edit.
  const task = source?.previous ? undefined : (change?.task ?? images.task);
  const text = [change?.task === "extend" && "Extend this video.", images.roles, prompt]
    .filter(Boolean)
    .join(" ");
  const content = [...images.parts, { text }].map(interactionContent);
  const tokens = estimateTokens(content);
  const order = videoOrder(size, tokens, sourceSeconds);
  const estimatedCost = gemini.spending.estimate({ model, ...order });

  async function prepare() {
    if (!runtime.dryRun) runtime.notice(estimateNotice(estimatedCost, model, size));
    const body = {
      model,
      input: [...((await source?.parts()) ?? []).map(interactionContent), ...content],
      previous_interaction_id: source?.previous,
      response_format: {
        type: "video",
        aspect_ratio: aspect,
        resolution,
        duration: duration === undefined ? undefined : `${duration}s`,
        ...destination,
      },
      generation_config: task && { video_config: { task } },
      background: true,
      store: true,
    } satisfies Interactions.CreateModelInteractionParamsNonStreaming;
    return { path: "interactions", body };
  }

  const words = text.normalize().replace(/\s+/g, " ");
  const work = [model, words, images.parts, source?.identity, change?.task, aspect];
  const creator = new JobCreator(runtime, gemini, journal, {
    fingerprint: fingerprintOf(size, digest(JSON.stringify(work))),
    model,
    title: jobTitle(prompt),
    tokens,
    order,
    prepare,
    read: readInteraction,
    async revisit(id) {
      const job = await jobs.get(id);
      return hasEnded(job) && job.status !== "completed" && videosOf(job).length === 0 ? undefined : job;
    },
  });
  try {
    const { job, reused } = await creator.start(asked);
    return { job: jobs.seen(job.id, job), reused };
  } catch (error) {
    throw error instanceof DryRun
      ? new DryRun({ ...error.request, estimatedCost })
      : asRefusal(error, "prompt");
  }
}
