import { statSync } from "node:fs";
import { basename, join } from "node:path";
import { type QuiverError, usageError } from "../../../base/error.ts";
import { MIB, readChunks, STDIN } from "../../../base/files/input-file.ts";
import type { Runtime } from "../../../state/runtime.ts";
import type { Backend } from "../../client/backend.ts";
import { HEAD_BYTES, sniff } from "../../shared/attachments/media-type.ts";
import { lacksSound, typeByTracks } from "../../shared/attachments/tracks.ts";
import { fileSource, type UploadSource } from "../../shared/files/upload.ts";
import { secondsIn } from "./duration.ts";
import { extractSound } from "./ffmpeg.ts";
import { WavFile } from "./wav-pieces.ts";

/** What one request hears. */
export interface Clip extends UploadSource {
  /** Seconds into the recording. */
  start: number;
  seconds: number | undefined;
}

export interface ClipLimits {
  seconds: number;
  bytes: number;
}

/** Speech is seldom kept at less than 16 kbit/s, so a file of unknown length is taken to be no longer than that makes it. */
const LEAST_BYTES_PER_SECOND = 2000;
const HEADER_ROOM = 2048;

/** Vertex AI has no uploads, so there a clip must fit in the request. */
export function clipLimits({ kind }: Backend, timed: boolean): ClipLimits {
  if (kind === "vertex") return { seconds: 15 * 60, bytes: 14 * MIB };
  return { seconds: (timed ? 30 : 60) * 60, bytes: 2048 * MIB };
}

function openFile(path: string): UploadSource {
  if (path === STDIN || /^(https?|gs):\/\//i.test(path))
    throw usageError("FILE must be a file on this machine", "Save the recording first, and give its path.");
  // Reading it gives the usual errors for a missing file, a folder or no permission.
  for (const _ of readChunks(path)) break;
  if (!statSync(path).isFile())
    throw usageError(`${path} is not a regular file`, "Save the recording first.");
  const source = fileSource(path, "");
  if (source.size === 0) throw usageError(`${path} is empty`, "Give a recording.");
  return source;
}

function wavClips(wav: WavFile, path: string, limits: ClipLimits): Clip[] {
  if (wav.frames === 0) throw usageError(`${path} holds no sound`, "Record it again.");
  const fitting = (limits.bytes - HEADER_ROOM) / wav.frameBytes / wav.rate;
  return wav.cut(Math.min(limits.seconds, fitting)).map(([from, to]) => ({
    ...wav.slice(from, to),
    displayName: basename(path),
    mimeType: "audio/wav",
    start: from / wav.rate,
    seconds: (to - from) / wav.rate,
  }));
}

function obstacle(size: number, seconds: number | undefined, limits: ClipLimits): string | undefined {
  const limit = `the limit of ${limits.seconds / 60} minutes for one request`;
  if (size > limits.bytes) return `is larger than the limit of ${limits.bytes / MIB} MiB for one request`;
  if (seconds !== undefined)
    return seconds > limits.seconds
      ? `lasts ${Math.ceil(seconds / 60)} minutes, which is over ${limit}`
      : undefined;
  return size > limits.seconds * LEAST_BYTES_PER_SECOND
    ? `does not state its length, and may be over ${limit}`
    : undefined;
}

function needsFfmpeg(problem: string): QuiverError {
  return usageError(
    `${problem}, and ffmpeg is not installed`,
    "Nothing was paid for. Put ffmpeg on the PATH, or save the sound as an uncompressed WAV, which is cut without it.",
  );
}

/** A recording as clips within the limits. A clip is a video only where there is no ffmpeg to take its sound. */
export async function openRecording(
  runtime: Runtime,
  path: string,
  limits: ClipLimits,
  scratch: () => string,
): Promise<Clip[]> {
  const source = openFile(path);
  const wav = WavFile.open(source);
  if (wav) return wavClips(wav, path, limits);

  const { mimeType: sniffed, format } = await sniff(source.read(0, Math.min(source.size, HEAD_BYTES)));
  if (sniffed && !/^(audio|video)\//.test(sniffed))
    throw usageError(`${path} holds ${format}, not sound`, "Give an audio or a video file.");
  if (sniffed && lacksSound(sniffed, source))
    throw usageError(`${path} has no sound track`, "Give a recording with sound.");
  let whole: Clip | undefined;
  let problem: string | undefined = `holds ${format}, which Gemini cannot read`;
  if (sniffed === "audio/wav") problem = "is a compressed or damaged WAV";
  else if (sniffed) {
    const file = { ...source, mimeType: typeByTracks(sniffed, source) };
    const seconds = await secondsIn(file);
    problem = obstacle(file.size, seconds, limits);
    whole = problem ? undefined : { ...file, start: 0, seconds };
  }
  if (whole?.seconds !== undefined && whole.mimeType.startsWith("audio/")) return [whole];

  const converted = join(scratch(), "sound.wav");
  if (await extractSound(runtime, path, converted)) {
    const sound = WavFile.open(fileSource(converted, "audio/wav"));
    if (!sound)
      throw usageError(`ffmpeg got no sound from ${path}`, "Check that the file plays and has sound.");
    return wavClips(sound, path, limits);
  }
  if (whole) return [whole];
  throw needsFfmpeg(`${path} ${problem}`);
}
