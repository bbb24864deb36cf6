import { extname } from "node:path";
import type { Runtime } from "../../state/runtime.ts";
import { wavHeader } from "./audio/wav-header.ts";
import { describeImage, imageStem, type SavedImage, saveImage } from "./image-file.ts";
import { type SaveOptions, savePaidFile } from "./paid-output.ts";

/** A saved image, sound, video or document. Only an image has a width and a height. */
export type SavedMedia = SavedImage;

export interface MediaOptions extends SaveOptions {
  /** Of bare PCM, where the reply states them beside its type. */
  sampleRate?: number;
  channels?: number;
}

/** What Google's models speak at, unless the type says otherwise. */
const DEFAULT_RATE = 24_000;

/** The usual extension comes first. */
const EXTENSIONS = new Map([
  ["audio/wav", ["wav", "wave"]],
  ["audio/mpeg", ["mp3"]],
  ["audio/mp3", ["mp3"]],
  ["audio/ogg", ["ogg", "opus", "oga"]],
  ["audio/flac", ["flac"]],
  ["audio/aac", ["aac"]],
  ["audio/aiff", ["aiff", "aif"]],
  ["audio/x-m4a", ["m4a"]],
  ["audio/mp4", ["m4a"]],
  ["audio/webm", ["webm"]],
  ["audio/mulaw", ["ulaw"]],
  ["audio/alaw", ["alaw"]],
  ["video/mp4", ["mp4", "m4v"]],
  ["video/webm", ["webm"]],
  ["video/quicktime", ["mov"]],
  ["application/pdf", ["pdf"]],
  ["application/json", ["json"]],
  ["text/csv", ["csv"]],
  ["text/plain", ["txt"]],
]);

/** Google spells it `audio/L16;codec=pcm;rate=24000`, `audio/l16; rate=24000; channels=1` and `audio/pcm`. */
export function isPcm(mimeType = ""): boolean {
  return /^audio\/(l16|pcm|s16le|raw)\b/i.test(mimeType);
}

export function isWav(bytes: Uint8Array): boolean {
  return /^(RIFF|RF64).{4}WAVE/s.test(Buffer.from(bytes.subarray(0, 12)).toString("latin1"));
}

/** A path without its media extension. Any other dot is part of the name. */
export function mediaStem(path: string): string {
  const extension = extname(path).slice(1).toLowerCase();
  const known = [...EXTENSIONS.values()].flat().includes(extension);
  return known ? path.slice(0, -extension.length - 1) : imageStem(path);
}

function wavOf(pcm: Uint8Array, { mimeType = "", sampleRate, channels }: MediaOptions): Uint8Array {
  const parameter = (name: string) => Number(mimeType.match(new RegExp(`\\b${name}=(\\d+)`, "i"))?.[1]);
  const rate = parameter("rate") || sampleRate || DEFAULT_RATE;
  return Buffer.concat([wavHeader(pcm.length, rate, parameter("channels") || channels || 1), pcm]);
}

async function formatOf(bytes: Uint8Array, label: string): Promise<{ mimeType: string; usual: string }> {
  const { fileTypeFromBuffer } = await import("file-type/core");
  const found = await fileTypeFromBuffer(bytes).catch(() => undefined);
  const [mimeType = ""] = (found?.mime ?? label).toLowerCase().split(";");
  // These containers have one signature, whether or not they hold pictures.
  const soundOnly = label.startsWith("audio/") && /^video\/(webm|mp4)$/.test(mimeType);
  return { mimeType: soundOnly ? mimeType.replace("video", "audio") : mimeType, usual: found?.ext ?? "bin" };
}

/**
 * Saves any medium that is paid for, as near to `wanted` as it can, under the extension of its bytes.
 * Bare PCM, which no player opens, is saved as WAV.
 */
export async function saveMedia(
  runtime: Runtime,
  content: Uint8Array,
  wanted: string,
  options: MediaOptions = {},
): Promise<SavedMedia> {
  const label = options.mimeType ?? "application/octet-stream";
  // Samples can look like any signature: those of near silence pass for an MP3 frame.
  const bytes = isPcm(label) && !isWav(content) ? wavOf(content, options) : content;
  if (describeImage(bytes) || label.startsWith("image/")) return saveImage(runtime, bytes, wanted, options);
  const { mimeType, usual } = isWav(bytes)
    ? { mimeType: "audio/wav", usual: "wav" }
    : await formatOf(bytes, label);
  const spellings = EXTENSIONS.get(mimeType) ?? [usual];
  const given = extname(wanted);
  const extension = spellings.includes(given.slice(1).toLowerCase()) ? given : `.${spellings[0]}`;
  const name = { wanted, stem: mediaStem(wanted), extension };
  return { path: savePaidFile(runtime, bytes, name, { ...options, mimeType }), mimeType };
}
