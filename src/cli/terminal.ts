import { write, writeSync } from "#platform/fs.ts";
import { systemCode } from "../base/error.ts";
import { pause, sleep } from "../base/time.ts";

export const STDOUT = 1;
export const STDERR = 2;

/** The reader has gone, as after `| head -1`. Not a failure. */
export class ClosedPipe extends Error {}

/** Returns only where the write may be tried again. */
function throwUnlessFull(error: unknown): void {
  const code = systemCode(error);
  if (code === "EPIPE" || code === "ECONNRESET" || code === "EOF") throw new ClosedPipe();
  if (code !== "EAGAIN") throw error;
}

/** Writes synchronously: it gives backpressure, loses nothing at exit, and loads no stream code. */
export function writeAll(descriptor: number, content: string | Uint8Array): void {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      throwUnlessFull(error);
      pause(1);
    }
  }
}

/** Writes from another thread, so that a slow reader holds up nothing else. */
export async function writeInBackground(descriptor: number, content: string | Uint8Array): Promise<void> {
  let rest = typeof content === "string" ? Buffer.from(content) : content;
  while (rest.length > 0) {
    const { promise, resolve, reject } = Promise.withResolvers<number>();
    write(descriptor, rest, (error, written) => (error ? reject(error) : resolve(written)));
    try {
      rest = rest.subarray(await promise);
    } catch (error) {
      throwUnlessFull(error);
      await sleep(2);
    }
  }
}

/** What `JSON.stringify` leaves raw and a terminal obeys: DEL, C1 controls, separators, direction overrides. */
const UNSAFE_IN_JSON = /[\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it removes
const UNSAFE_IN_PROSE = /[\u0000-\u0008\u000b-\u001f\u007f-\u009f\u202d\u202e]/g;

function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** JSON of the same value that is inert on a terminal. */
export function safeJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, undefined, indent).replace(UNSAFE_IN_JSON, unicodeEscape);
}

/** Text without control characters, but for tabs and line feeds. It works piece by piece on a stream. */
export function safeProse(text: string): string {
  return text.replace(UNSAFE_IN_PROSE, "");
}
