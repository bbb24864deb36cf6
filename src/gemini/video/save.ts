import { randomUUID } from "node:crypto";
import { statSync } from "node:fs";
import { dirname, extname, join } from "node:path";
import { digest } from "../../base/digest.ts";
import { QuiverError, usageError } from "../../base/error.ts";
import { OutputFile } from "../../base/files/output-file.ts";
import type { FileLock } from "../../state/file-lock.ts";
import { STATE_UNAVAILABLE } from "../../state/state-folder.ts";
import { HEAD_BYTES, sniff, TEXT } from "../shared/attachments/media-type.ts";
import { fileSource } from "../shared/files/upload.ts";
import { mediaStem } from "../shared/media-file.ts";
import { waitForLock } from "../shared/wait-for-lock.ts";
import { Download, downloadError } from "./download.ts";
import { dataBytes, markedField } from "./inline-data.ts";
import { mp4Facts, type VideoFacts } from "./mp4.ts";
import type { VideoBlock } from "./outcome.ts";
import { PartFile } from "./part-file.ts";
import type { VideoJobs } from "./video-jobs.ts";

export interface SavedVideo extends VideoFacts {
  path: string;
  mimeType: string;
  bytes: number;
}

/** The usual extension comes first. */
const EXTENSIONS = new Map([
  ["video/mp4", [".mp4", ".m4v"]],
  ["video/webm", [".webm"]],
  ["video/quicktime", [".mov"]],
]);

/** Where `--out` puts a video: in a file, or in a folder under a name made from its job's id. */
export class VideoTarget {
  readonly force: boolean;
  private readonly out: string;
  private readonly isFolder: boolean;

  constructor(out = ".", force = false) {
    if (out === "-")
      throw usageError("--out: a video is never written to standard output", "Name a file or a folder.");
    this.out = out;
    this.isFolder = /[\\/]$/.test(out) || isFolder(out);
    this.force = force && !this.isFolder;
  }

  /** Proves that it can be written, before its video is paid for. */
  check(): void {
    const path = this.pathFor(randomUUID());
    new OutputFile(mediaStem(path) === path ? `${path}.mp4` : path, this).discard();
  }

  pathFor(id: string): string {
    return this.isFolder ? join(this.out, `video-${digest(id).slice(0, 8)}`) : this.out;
  }
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** Without a state folder there is no lock, and the video is still worth having. */
async function lockDownload({ runtime, gemini }: VideoJobs, key: string): Promise<FileLock | undefined> {
  const busy = {
    code: "DOWNLOAD_RUNNING",
    message: "another run is saving the same video",
    hint: "Let it end.",
  };
  try {
    return await waitForLock(runtime, `video-${key}`, gemini.options, busy);
  } catch (error) {
    if (error instanceof QuiverError && error.code === STATE_UNAVAILABLE) return undefined;
    throw error;
  }
}

async function fill(
  { runtime, gemini }: VideoJobs,
  id: string,
  { data, uri = "" }: VideoBlock,
  part: PartFile,
) {
  if (!data) return new Download(runtime, gemini, part).from(uri);
  const field = markedField(data);
  await gemini.free(async (transport) => {
    part.clear();
    if (field === undefined) return part.append(Buffer.from(data, "base64"));
    const reply = await transport.send({ path: `interactions/${id}` });
    for await (const bytes of dataBytes(reply.chunks(), field)) {
      part.append(bytes);
      runtime.progress("downloading the video");
    }
  });
}

async function describe(part: PartFile): Promise<Omit<SavedVideo, "path">> {
  const file = fileSource(part.path, "");
  const { mimeType, format } = await sniff(file.read(0, Math.min(file.size, HEAD_BYTES)));
  if (mimeType !== TEXT)
    return { mimeType: EXTENSIONS.has(format) ? format : "video/mp4", bytes: file.size, ...mp4Facts(file) };
  part.clear();
  throw downloadError(`${file.size === 0 ? "nothing" : "a page of text"} came in place of the video`);
}

/** Saves one of a job's videos under the extension of its bytes, and with a number where that name is taken. */
export async function saveVideo(
  jobs: VideoJobs,
  { id, index, block }: { id: string; index: number; block: VideoBlock },
  target: VideoTarget,
): Promise<SavedVideo> {
  const wanted = target.pathFor(id);
  const key = digest(`${id} ${index}`).slice(0, 16);
  const lock = await lockDownload(jobs, key);
  let part: PartFile | undefined;
  try {
    part = new PartFile(join(dirname(wanted), `.gen-video.${lock ? key : randomUUID()}.part`));
    await fill(jobs, id, block, part);
    const video = await describe(part);
    const [stem, given] = [mediaStem(wanted), extname(wanted)];
    const spellings = EXTENSIONS.get(video.mimeType) ?? [];
    const extension = spellings.includes(given.toLowerCase()) ? given : spellings[0];
    for (let number = index + 1; ; number++) {
      const path = `${stem}${number === 1 ? "" : `-${number}`}${extension}`;
      if (!part.moveTo(path, target.force && (path === wanted || path === `${wanted}.mp4`))) continue;
      const reason = number > index + 1 ? "that name is taken" : `the model sent ${video.mimeType}`;
      if (index === 0 && path !== wanted && path !== wanted + extension)
        jobs.runtime.notice(`Saved as ${path}, not ${wanted}: ${reason}.`);
      return { path, ...video };
    }
  } finally {
    part?.close();
    lock?.release();
  }
}
