declare const Bun: { gc(synchronously: boolean): void };

/** Frees large buffers at once. Left to itself, Bun lets several replies of many megabytes pile up. */
export function collectGarbage(): void {
  Bun.gc(true);
}
