import { accessSync, constants, existsSync } from "node:fs";
import { dirname } from "node:path";
import { shellCommand } from "../base/shell.ts";
import { VERSION } from "../base/version.ts";
import type { Settings } from "../state/settings.ts";
import { conflictsOf } from "./hosts/conflicts.ts";
import { policiesOf } from "./hosts/policies.ts";
import { type Copy, isAdoptable } from "./installation/copies.ts";
import { isOnPath, pointsTo } from "./installation/links.ts";
import { executableAt } from "./installation/location.ts";
import { compareFiles, type Installed, PLATFORM, pathExists } from "./installation/receipt.ts";

export interface Problem {
  problem: string;
  fix: string;
}

function lacksRunBit(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return false;
  } catch {
    return existsSync(path);
  }
}

export function installCommand({ skill, folder }: Copy, ...flags: string[]): string {
  return shellCommand(["quiver", "install", skill.name, "--dir", dirname(folder), ...flags]);
}

function runBitProblems(copy: Copy): Problem[] {
  const fix = shellCommand(["chmod", "+x", executableAt(copy)]);
  return lacksRunBit(executableAt(copy)) ? [{ problem: "the executable lacks its run bit", fix }] : [];
}

/** Without a receipt there is nothing to compare a copy with. */
function foreignProblems(copy: Copy): Problem[] {
  if (existsSync(executableAt(copy))) return runBitProblems(copy);
  const fix = isAdoptable(copy)
    ? installCommand(copy)
    : shellCommand(["quiver", "compile", copy.skill.name, copy.folder]);
  return [{ problem: "another installer made this copy, and it has no executable", fix }];
}

async function installedProblems(installed: Installed, settings: Settings): Promise<Problem[]> {
  const { receipt } = installed;
  const problems: Problem[] = [];
  const reinstall = (...flags: string[]) => installCommand(installed, ...flags);
  const report = (problem: string, fix = reinstall()) => problems.push({ problem, fix });

  const { changed, missing } = compareFiles(installed);
  if (missing.length > 0) report(`missing: ${missing.join(", ")}`);
  if (changed.length > 0) report(`changed or added: ${changed.join(", ")}`, reinstall("--force"));
  problems.push(...runBitProblems(installed));
  if (receipt.platform !== PLATFORM) report(`compiled for ${receipt.platform}, and this is ${PLATFORM}`);
  if (receipt.release !== VERSION) report(`version ${receipt.release}, and this quiver is ${VERSION}`);

  for (const link of receipt.links) {
    if (!pathExists(link)) report(`${link} is missing`, reinstall("--bin-dir", dirname(link)));
    else if (pointsTo(link, installed) && !isOnPath(link, settings.env)) {
      report(`${dirname(link)} is not on the PATH`, "Add it in your shell's profile.");
    }
  }

  for (const { path, isCurrent } of policiesOf(settings, installed)) {
    if (!(await isCurrent(receipt.links))) report(`${path} differs from what this quiver writes`);
  }
  return problems;
}

/** What is wrong with a copy of a skill. It runs nothing: a project's skills may come from anyone. */
export async function diagnose(copy: Copy, settings: Settings): Promise<Problem[]> {
  const { skill, folder, receipt } = copy;
  const own = receipt ? await installedProblems({ ...copy, receipt }, settings) : foreignProblems(copy);
  const conflicts = conflictsOf(settings, skill).filter(({ folders }) => folders.includes(folder));
  return [...own, ...conflicts.map(({ problem, fix }) => ({ problem, fix }))];
}
