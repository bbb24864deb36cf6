/** Node offers this only under `--expose-gc`, and otherwise collects when it sees fit. */
export function collectGarbage(): void {
  globalThis.gc?.();
}
