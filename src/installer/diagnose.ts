import { accessSync, constants, existsSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { shellCommand } from "../base/shell.ts";
import { VERSION } from "../base/version.ts";
import type { Settings } from "../state/settings.ts";
import { policyPath, readPolicy } from "./hosts/read-policy.ts";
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

/** What is wrong with an installed skill. It runs nothing: a project's skills may come from anyone. */
export async function diagnose(installed: Installed, settings: Settings): Promise<Problem[]> {
  const { skill, folder, receipt } = installed;
  const problems: Problem[] = [];
  const reinstall = (...flags: string[]) =>
    shellCommand(["quiver", "install", skill.name, "--dir", dirname(folder), ...flags]);
  const report = (problem: string, fix = reinstall()) => problems.push({ problem, fix });

  const { changed, missing } = compareFiles(installed);
  const executable = executableAt(installed);
  if (missing.length > 0) report(`missing: ${missing.join(", ")}`);
  if (changed.length > 0) report(`changed or added: ${changed.join(", ")}`, reinstall("--force"));
  if (lacksRunBit(executable))
    report("the executable lacks its run bit", shellCommand(["chmod", "+x", executable]));
  if (receipt.platform !== PLATFORM) report(`compiled for ${receipt.platform}, and this is ${PLATFORM}`);
  if (receipt.release !== VERSION) report(`version ${receipt.release}, and this quiver is ${VERSION}`);

  for (const link of receipt.links) {
    if (!pathExists(link)) report(`${link} is missing`, reinstall("--bin-dir", dirname(link)));
    else if (pointsTo(link, installed) && !isOnPath(link, settings.env)) {
      report(`${dirname(link)} is not on the PATH`, "Add it in your shell's profile.");
    }
  }

  const policy = policyPath(settings, installed);
  if (existsSync(policy) && readFileSync(policy, "utf8") !== (await readPolicy(installed, receipt.links))) {
    report(`${policy} differs from what this quiver writes`);
  }
  return problems;
}
