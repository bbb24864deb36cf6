import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { DryRun } from "../../base/dry-run.ts";
import { messageOf, notFoundError, usageError } from "../../base/error.ts";
import { shellCommand } from "../../base/shell.ts";
import { VERSION } from "../../base/version.ts";
import type { Compiler } from "../../build/bun/fallback.ts";
import { executableFile, sourceFolder } from "../../build/skill-files.ts";
import type { Runtime } from "../../state/runtime.ts";
import { executableAt, type SkillLocation } from "./location.ts";
import { readReceipt, recordExecutable } from "./receipt.ts";

function pageIn(folder: string): string | undefined {
  const path = join(folder, "SKILL.md");
  return existsSync(path) ? readFileSync(path, "utf8").replaceAll("\r\n", "\n") : undefined;
}

function scratchBeside(executable: string): string {
  try {
    mkdirSync(dirname(executable), { recursive: true });
    return mkdtempSync(join(dirname(executable), ".compiling-"));
  } catch (error) {
    throw usageError(`cannot write ${executable}: ${messageOf(error)}`, "Run this outside any sandbox.");
  }
}

/** Needs no lock: each process compiles aside, and renames a whole file into place. */
export async function compileInto(location: SkillLocation, compile: Compiler, runtime: Runtime) {
  const { skill, folder } = location;
  const page = pageIn(folder);
  if (!page?.includes(`bin/${skill.executable}`)) {
    const install = shellCommand(["quiver", "install", skill.name]);
    throw notFoundError(`${folder} is no copy of ${skill.name}`, `To make one, run: ${install}`);
  }
  const executable = executableAt(location);
  if (runtime.dryRun) throw new DryRun({ compile: executable });

  const receipt = readReceipt(location);
  const scratch = scratchBeside(executable);
  try {
    const built = join(scratch, executableFile(skill));
    await compile(skill, built, runtime);
    renameSync(built, executable);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  if (receipt) recordExecutable({ ...location, receipt });
  if (page !== pageIn(sourceFolder(skill))) {
    runtime.notice(`this SKILL.md is not the one of ${VERSION}: where they disagree, follow --help`);
  }
  return { skill: skill.name, version: VERSION, executable };
}
