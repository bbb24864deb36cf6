import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { Settings } from "../../../src/state/settings.ts";

/** A Runtime with a temporary HOME, for calling the core in this process. It collects what would be printed. */
export function testRuntime(env = {}) {
  const HOME = mkdtempSync(join(tmpdir(), "quiver-test-"));
  onTestFinished(() => rmSync(HOME, { recursive: true, force: true }));
  const [notices, announcements] = [[], []];
  return {
    settings: new Settings({ HOME, ...env }),
    signal: new AbortController().signal,
    timeoutMs: undefined,
    dryRun: false,
    notices,
    announcements,
    notice: (message) => notices.push(message),
    progress: (status, { now = false } = {}) => now && announcements.push(status),
  };
}
