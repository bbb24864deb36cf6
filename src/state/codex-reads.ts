import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Exit, QuiverError } from "../base/error.ts";
import type { Settings } from "./settings.ts";

function hasReadRules({ env, home }: Settings): boolean {
  const folder = join(env.CODEX_HOME || join(home, ".codex"), "rules");
  try {
    return readdirSync(folder)
      .filter((file) => file.startsWith("quiver-"))
      .some((file) => readFileSync(join(folder, file), "utf8").includes(`/${basename(process.execPath)}"`));
  } catch {
    return false;
  }
}

/**
 * Codex's rules match only the start of a command, so those of `quiver install --allow-reads` let a read with
 * `--out` leave the sandbox too. A command that starts with `env` matches none of them.
 */
export function assertCodexWasAsked(settings: Settings): void {
  if (settings.env.QUIVER_CODEX_OUT === "1" || !hasReadRules(settings)) return;
  throw new QuiverError({
    exit: Exit.refused,
    code: "APPROVAL_REQUIRED",
    message: "Codex runs this read without asking, and --out would write a file",
    hint: "Nothing was done. Put env QUIVER_CODEX_OUT=1 before the command, and ask for approval to run it outside the sandbox.",
  });
}
