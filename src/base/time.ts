import { usageError } from "./error.ts";

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Timers fire at once when asked for more than this. */
export const LONGEST_TIMER = 2 ** 31 - 1;

const UNITS: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };

/** Milliseconds in `500ms`, `30s`, `1h30m`, `7d`, `2w`, or a bare number of seconds. */
export function parseDuration(text: string): number {
  const spelled = /^\d+(\.\d+)?$/.test(text) ? `${text}s` : text.toLowerCase();
  const parts = [...spelled.matchAll(/(\d+(?:\.\d+)?)(ms|[smhdw])/gy)];
  if (parts.length === 0 || parts.map(([part]) => part).join("") !== spelled) {
    throw usageError(`${JSON.stringify(text)} is not a duration`, "Write it like 500ms, 30s, 5m, 2h or 7d.");
  }
  return Math.round(parts.reduce((sum, [, n, unit = "s"]) => sum + Number(n) * (UNITS[unit] ?? 0), 0));
}

/** Waits, or rejects with the signal's reason. */
export function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = () => {
      clearTimeout(timer);
      reject(signal?.reason);
    };
    const wake = () => {
      signal?.removeEventListener("abort", abort);
      resolve();
    };
    const timer = setTimeout(wake, Math.min(milliseconds, LONGEST_TIMER));
    signal?.addEventListener("abort", abort, { once: true });
  });
}

/** Blocks the thread: for synchronous I/O that the system asks us to try again. */
export function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}
