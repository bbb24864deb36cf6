import { usageError } from "../../base/error.ts";
import type { Settings } from "../../state/settings.ts";

/** Google retires model ids every few months, so they stand here alone and each has a setting. */
export const DEFAULT_MODELS = {
  text: { id: "gemini-3.8-flash", setting: "QUIVER_TEXT_MODEL" },
  image: { id: "gemini-nano-banana-2.1", setting: "QUIVER_IMAGE_MODEL" },
  live: { id: "gemini-3.8-live", setting: "QUIVER_LIVE_MODEL" },
  research: { id: "deep-research-preview-04-2026", setting: "QUIVER_RESEARCH_MODEL" },
  speech: { id: "gemini-3.8-flash-tts", setting: "QUIVER_SPEECH_MODEL" },
  transcription: { id: "gemini-3.5-transcribe", setting: "QUIVER_TRANSCRIPTION_MODEL" },
  music: { id: "lyria-3.5", setting: "QUIVER_MUSIC_MODEL" },
  video: { id: "gemini-omni-1.2-flash", setting: "QUIVER_VIDEO_MODEL" },
  embedding: { id: "gemini-embedding-2", setting: "QUIVER_EMBEDDING_MODEL" },
} as const;

export type ModelUse = keyof typeof DEFAULT_MODELS;

/** Any id that is safe in a URL, without the `models/` that Google's lists put in front. */
export function parseModelId(text: string): string {
  const id = text.trim().replace(/^(publishers\/google\/)?models\//, "");
  if (/^\w[\w.@-]*(\/\w[\w.@-]*)*$/.test(id) && !id.includes("..")) return id;
  throw usageError(`${JSON.stringify(text)} is not a model id`, "List the ids with: gen-text models");
}

/** `--model`, else the setting for this use, else the default. */
export function chooseModel(settings: Settings, use: ModelUse, flag?: string): string {
  const { id, setting } = DEFAULT_MODELS[use];
  return parseModelId(flag ?? settings.get(setting) ?? id);
}
