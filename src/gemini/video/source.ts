import { createHash } from "node:crypto";
import { existsSync, statSync } from "node:fs";
import { usageError } from "../../base/error.ts";
import { isRecord } from "../../base/json/json.ts";
import { attach } from "../shared/attachments/attachments.ts";
import { LocalFiles } from "../shared/attachments/local-files.ts";
import { CHUNK_BYTES } from "../shared/files/upload.ts";
import { hasEnded, type Interaction } from "../shared/interactions/interaction.ts";
import { notEndedError, parseJobId } from "../shared/jobs/job-id.ts";
import type { Part } from "../shared/parts.ts";
import { RESOLUTIONS, type Resolution, sizeInFingerprint } from "./format.ts";
import { mp4Facts } from "./mp4.ts";
import { videosOf } from "./outcome.ts";
import type { VideoJobs } from "./video-jobs.ts";

/** A video to edit or extend, as the user named it. */
export type SourceName = { id: string } | { path: string } | { uri: string };

export interface Source {
  /** Equal for the same video, whatever its file is called. */
  identity: string;
  /** The job that made it. */
  previous?: string;
  model?: string;
  resolution?: Resolution;
  seconds?: number;
  /** What stands for it in a request. This may upload it. */
  parts(): Promise<Part[]>;
}

/** A file that exists wins over an id of the same spelling. */
export function parseSourceName(text: string): SourceName {
  if (existsSync(text)) {
    if (statSync(text).isFile()) return { path: text };
    throw usageError(`${text} is not a file`, "Name one video file, or a job's id.");
  }
  if (/^gs:\/\/.|^files\/[\w-]+$/.test(text)) return { uri: text };
  if (!/[\\/\s]|\.\w{2,4}$/.test(text) || text.startsWith("interactions/")) return { id: parseJobId(text) };
  throw usageError(
    `there is no file ${JSON.stringify(text)}`,
    "Give the video first and the prompt second. The video is a file, a gs:// URI, or an id from: gen-video list",
  );
}

async function attached({ runtime, gemini }: VideoJobs, name: string): Promise<Part[]> {
  const parts = (await attach(runtime, gemini, [name])).map(({ part }) => part);
  if (runtime.dryRun || parts.every((part) => "mimeType" in part && part.mimeType.startsWith("video/")))
    return parts;
  throw usageError(`${name} is not a video`, "Give a video, such as an MP4 file.");
}

async function fileSource(jobs: VideoJobs, path: string): Promise<Source> {
  const [file] = await new LocalFiles(jobs.runtime).open(path, (detected) => detected ?? "unknown data");
  if (!file?.mimeType.startsWith("video/")) {
    throw usageError(
      `${path} holds ${file?.mimeType}, which is not a video that Gemini reads`,
      "Give an MP4, MOV or WebM file. To start from an image, use: gen-video generate PROMPT --first FILE",
    );
  }
  const hash = createHash("sha256");
  for (let offset = 0; offset < file.size; offset += CHUNK_BYTES)
    hash.update(file.read(offset, Math.min(CHUNK_BYTES, file.size - offset)));
  return { identity: hash.digest("hex"), seconds: mp4Facts(file).seconds, parts: () => attached(jobs, path) };
}

function statedResolution({ response_format }: Interaction): Resolution | undefined {
  const formats: unknown[] = [response_format].flat();
  return RESOLUTIONS.find((name) => formats.some((format) => isRecord(format) && format.resolution === name));
}

async function jobSource(jobs: VideoJobs, id: string): Promise<Source> {
  const job = jobs.runtime.dryRun ? undefined : await jobs.get(id);
  if (job && !hasEnded(job)) throw notEndedError(`${id} has no video yet`, jobs.command("wait", id));
  if (job && videosOf(job).length === 0)
    throw usageError(`${id} made no video, and is ${job.status}`, "Choose another job from: gen-video list");
  const entry = jobs.journal.find(id);
  const size = sizeInFingerprint(entry?.fingerprint) ?? { resolution: job && statedResolution(job) };
  return { identity: id, previous: id, model: entry?.model ?? job?.model, ...size, parts: async () => [] };
}

/** Checks that there is a video to go on from. Nothing is uploaded yet. */
export async function openSource(jobs: VideoJobs, name: SourceName): Promise<Source> {
  if ("id" in name) return jobSource(jobs, name.id);
  if ("path" in name) return fileSource(jobs, name.path);
  return { identity: name.uri, parts: () => attached(jobs, name.uri) };
}
