import { existsSync, rmSync } from "node:fs";
import { DryRun } from "../base/dry-run.ts";
import { confirmationError, notFoundError } from "../base/error.ts";
import { SKILLS, type Skill } from "../build/skills.ts";
import type { Runtime } from "../state/runtime.ts";
import { policyPath } from "./hosts/read-policy.ts";
import { pointsTo } from "./installation/links.ts";
import { locateSkill, type SkillLocation } from "./installation/location.ts";
import { assertRemovable } from "./installation/ownership.ts";
import { pathExists, readReceipt } from "./installation/receipt.ts";
import { Staging } from "./installation/staging.ts";

export interface UninstallRequest {
  /** None means every skill that quiver installed there, which needs `yes`. */
  skills: readonly Skill[];
  skillsDir: string;
  force: boolean;
  yes: boolean;
}

export function* uninstall({ skills, skillsDir, force, yes }: UninstallRequest, runtime: Runtime) {
  // A folder that was deleted by hand may have left its policy behind.
  const hasPolicy = (location: SkillLocation) => existsSync(policyPath(runtime.settings, location));
  const named = skills.length > 0;
  const locations = (named ? skills : SKILLS)
    .map((skill) => locateSkill(skillsDir, skill))
    .filter(
      (location) => named || readReceipt(location) || (hasPolicy(location) && !pathExists(location.folder)),
    );

  const absent = locations.find((location) => !pathExists(location.folder) && !hasPolicy(location));
  if (absent || locations.length === 0) {
    const message = `${absent ? `${absent.skill.name} is not` : "no skill is"} installed in ${skillsDir}`;
    throw notFoundError(
      message,
      "Run quiver list to see where it is, and give that --agent and --scope, or --dir.",
    );
  }
  for (const location of locations) assertRemovable(location, force);
  if (runtime.dryRun) throw new DryRun({ uninstall: locations.map(({ folder }) => folder) });
  if (!named && !yes) {
    yield* locations.map(({ skill, folder }) => ({ skill: skill.name, folder, removed: false }));
    throw confirmationError(`this would remove every skill that quiver installed in ${skillsDir}`);
  }

  using staging = new Staging(runtime.settings, skillsDir);
  for (const location of locations) {
    rmSync(policyPath(runtime.settings, location), { force: true });
    for (const link of readReceipt(location)?.links ?? []) if (pointsTo(link, location)) rmSync(link);
    if (pathExists(location.folder)) staging.remove(location.skill);
    yield { skill: location.skill.name, folder: location.folder, removed: true };
  }
}
