import type { Interactions } from "@google/genai";
import { SECOND } from "../../base/time.ts";

export const RESOLUTIONS = ["low", "medium", "high", "ultra_high"] as const;

/** The stretch of a video that the model sees, in milliseconds, and how many frames of each second. */
export interface VideoWindow {
  start?: number | undefined;
  end?: number | undefined;
  fps?: number | undefined;
}

export type MediaPart = ({ data: string } | { uri: string }) & {
  mimeType: string;
  window?: VideoWindow | undefined;
  resolution?: (typeof RESOLUTIONS)[number] | undefined;
};

/** A piece of what the user says: text, a medium in base64, or a pointer to one. */
export type Part = { text: string } | MediaPart;

/** Both APIs take an offset as a protobuf Duration: `90.5s`. */
export function offsetOf(milliseconds: number | undefined): string | undefined {
  return milliseconds === undefined ? undefined : `${milliseconds / SECOND}s`;
}

export function interactionContent(part: Part): Interactions.Content {
  if ("text" in part) return { type: "text", text: part.text };
  const { mimeType, window, resolution, ...source } = part;
  const medium = { mime_type: mimeType, ...source };
  const [kind] = mimeType.split("/");
  if (kind === "image") return { type: kind, ...medium, resolution };
  if (kind !== "video") return { type: kind === "audio" ? kind : "document", ...medium };
  const processing = window && {
    type: "static" as const,
    start_offset: offsetOf(window.start),
    end_offset: offsetOf(window.end),
    fps: window.fps,
  };
  return { type: kind, ...medium, resolution, processing };
}
