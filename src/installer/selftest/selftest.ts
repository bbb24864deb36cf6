import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Runtime } from "../../state/runtime.ts";
import { type CheckResult, type Locate, runner } from "./check.ts";
import { firestoreChecks } from "./firestore-checks.ts";
import { geminiChecks } from "./gemini-checks.ts";

export interface SelftestOptions {
  locate: Locate;
  /** `--project` and `--database`, as given. */
  flags: string[];
  paid: boolean;
}

/** What names a person or an account in Google's messages. The executables hide keys and tokens themselves. */
const IDENTIFYING = /[\w.+-]+@[\w-]+(\.[\w-]+)+|(?<=\bprojects?(\/|=|:| '?))[\w-]*[\d-][\w-]*|\b\d{10,13}\b/g;

/** A short run against the services that are set up. Its results are fit to show to anyone. */
export async function* selftest(options: SelftestOptions, runtime: Runtime): AsyncGenerator<CheckResult> {
  const { locate, flags, paid } = options;
  const { settings } = runtime;
  const hidden = [settings.home, settings.get("GOOGLE_CLOUD_PROJECT", "GCLOUD_PROJECT") ?? ""];
  const withoutNames = (text: string) =>
    hidden
      .filter((name) => name.length > 1 && name !== "(default)")
      .reduce((rest, name) => rest.replaceAll(name, "…"), text)
      .replace(IDENTIFYING, "…");

  const scratch = mkdtempSync(join(tmpdir(), "quiver-selftest-"));
  // These writes are of no use in the user's own undo history.
  const isolated = { ...settings.env, QUIVER_STATE_DIR: scratch, QUIVER_NO_UNDO: "0" };
  const suites = [
    firestoreChecks(runner(locate, isolated), { flags, scratch }, runtime, (name) => hidden.push(name)),
    geminiChecks(runner(locate, settings.env), paid, runtime),
  ];
  try {
    for (const suite of suites) {
      for await (const result of suite)
        yield { ...result, reason: result.reason && withoutNames(result.reason) };
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
