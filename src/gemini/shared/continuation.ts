import type { Gemini } from "../client/gemini.ts";

/** One reply takes at most this many requests in one run. Streamed, that is a million tokens. */
export const MOST_SEGMENTS = 16;

/** A continuation token means nothing to another model, so the rest of the run has no fallback. */
export function endFallback(gemini: Gemini): void {
  gemini.options.fallbackModel = undefined;
}
