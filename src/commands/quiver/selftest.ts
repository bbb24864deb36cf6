import { existsSync } from "node:fs";
import { join } from "node:path";
import { DryRun } from "../../base/dry-run.ts";
import { Exit, QuiverError, usageError } from "../../base/error.ts";
import { flagWords } from "../../base/shell.ts";
import { VERSION } from "../../base/version.ts";
import { ROOT, selectSkills } from "../../build/skills.ts";
import { command } from "../../cli/command.ts";
import { option, toggle } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { possibleSkillsDirs } from "../../installer/hosts/skills-dirs.ts";
import { executableAt } from "../../installer/installation/location.ts";
import { installedIn } from "../../installer/installation/receipt.ts";
import type { Locate } from "../../installer/selftest/check.ts";
import { selftest } from "../../installer/selftest/selftest.ts";
import { anySkillsDir } from "./flags.ts";

const TESTED = ["fs-data", "fs-admin", "gen-text"];

/** For a skill that is not installed. A .env or bunfig.toml in the user's folder must not take effect. */
function fromSource(executable: string): ReturnType<Locate> {
  const config = `--config=${join(import.meta.dirname, "bunfig.toml")}`;
  const main = join(ROOT, "src", "commands", executable, "main.ts");
  return [process.execPath, "--no-env-file", "--no-install", config, main];
}

export default command({
  summary: "Try the skills against the live services, and print a report for a bug",
  details:
    "Firestore gets a few dozen reads and writes in a scratch collection, which is removed. " +
    "A service that is not set up is skipped. The report holds no key, project id, address or home folder.",
  effect: "write",
  input: {
    yes: toggle("Also make three small paid calls to Gemini"),
    project: option("ID", "The project for Firestore, else as fs-data finds it", text),
    database: option("ID", "A named database, in place of (default)", text),
    ...anySkillsDir,
  },
  examples: ["selftest", "selftest --project my-app --yes --out report.jsonl"],
  async *run({ yes: paid, project, database, ...choice }, context) {
    if (context.dryRun) throw new DryRun({ run: TESTED, paid });
    const copies = installedIn(possibleSkillsDirs(context.settings, choice), selectSkills(TESTED));
    const installed = (name: string) =>
      copies.find((copy) => copy.skill.executable === name && existsSync(executableAt(copy)));
    const locate: Locate = (name) => {
      const copy = installed(name);
      return copy ? [executableAt(copy)] : fromSource(name);
    };
    const versions = TESTED.map((name) => [name, installed(name)?.receipt.release ?? "source"]);
    yield {
      quiver: VERSION,
      platform: `${process.platform}-${process.arch}`,
      ...Object.fromEntries(versions),
    };

    const flags = Object.entries({ project, database }).flatMap(([name, value]) =>
      value === undefined ? [] : flagWords(`--${name}`, value),
    );
    const counts = { passed: 0, failed: 0, skipped: 0 };
    for await (const result of selftest({ locate, flags, paid }, context)) {
      counts[result.status]++;
      yield result;
    }
    yield counts;
    if (counts.failed > 0) {
      // As a partial result, the report reaches its --out file.
      throw new QuiverError({
        exit: Exit.partial,
        code: "CHECKS_FAILED",
        message: `${counts.failed} of ${counts.failed + counts.passed} checks failed`,
        hint: "If the reasons do not point to your own set-up, attach this report to a bug.",
      });
    }
    if (counts.passed === 0)
      throw usageError(
        "no service is set up, so nothing was checked",
        "Add --project ID, or set GEMINI_API_KEY.",
      );
  },
});
