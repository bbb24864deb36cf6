import { usageError } from "../../base/error.ts";
import { parseDuration, SECOND } from "../../base/time.ts";
import { TOKENS_PER_SECOND } from "../client/pricing/bill.ts";
import type { Order } from "../client/spending.ts";

export const ASPECTS = ["16:9", "9:16"] as const;
export const RESOLUTIONS = ["360p", "720p", "1080p", "4k"] as const;
export type Resolution = (typeof RESOLUTIONS)[number];

export const DEFAULT_RESOLUTION = "720p";
export const SHORTEST_SECONDS = 3;
export const LONGEST_SECONDS = 15;

/** What a second is billed as, against one of 720p. Reported by resellers, who pass Google's prices on. */
const TOKEN_FACTORS: Record<Resolution, number> = { "360p": 1 / 3, "720p": 1, "1080p": 1.5, "4k": 3 };

/** The two things about a video that decide its price. */
export interface VideoSize {
  resolution: Resolution;
  seconds: number;
}

export function parseSeconds(text: string): number {
  const seconds = /^\d+(\.\d+)?(ms|s|m)?$/i.test(text) ? parseDuration(text) / SECOND : Number.NaN;
  if (Number.isInteger(seconds) && seconds >= SHORTEST_SECONDS && seconds <= LONGEST_SECONDS) return seconds;
  throw usageError(
    `${JSON.stringify(text)} is not a whole number of seconds from ${SHORTEST_SECONDS} to ${LONGEST_SECONDS}`,
    "Write it like 8s. For a longer video, make one and then use gen-video extend.",
  );
}

/** What a job is expected to use, given the tokens of its prompt and images and the length of its source. */
export function videoOrder(size: VideoSize, tokens: number, sourceSeconds = 0): Omit<Order, "model"> {
  const { resolution, seconds } = size;
  const video = Math.ceil(seconds * TOKENS_PER_SECOND.video * TOKEN_FACTORS[resolution]);
  const input = { text: tokens, video: Math.ceil(sourceSeconds * TOKENS_PER_SECOND.video) };
  return { tokens, expect: { seconds, input, output: { video } } };
}

/** A job's fingerprint starts with its video's size, which an edit needs and Google does not always repeat. */
export function fingerprintOf({ resolution, seconds }: VideoSize, requestDigest: string): string {
  return `${resolution} ${seconds} ${requestDigest}`;
}

export function sizeInFingerprint(fingerprint = ""): VideoSize | undefined {
  const [name, seconds] = fingerprint.split(" ");
  const resolution = RESOLUTIONS.find((known) => known === name);
  return resolution && { resolution, seconds: Number(seconds) };
}
