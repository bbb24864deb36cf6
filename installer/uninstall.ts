import { existsSync, rmSync } from "node:fs";
import { SKILLS, type Skill } from "../scripts/skills.ts";
import { DryRun } from "../src/base/dry-run.ts";
import { confirmationError, notFoundError } from "../src/base/error.ts";
import type { Runtime } from "../src/state/runtime.ts";
import { leadsTo } from "./links.ts";
import { assertDisposable } from "./ownership.ts";
import { type Site, siteIn } from "./places.ts";
import { policyPath } from "./read-policy.ts";
import { isTaken, readReceipt } from "./receipt.ts";
import { Staging } from "./staging.ts";

export interface UninstallRequest {
  /** None means every skill that quiver installed there, which needs `yes`. */
  skills: readonly Skill[];
  place: string;
  force: boolean;
  yes: boolean;
}

export function* uninstall({ skills, place, force, yes }: UninstallRequest, runtime: Runtime) {
  // A folder that was deleted by hand may have left its policy behind.
  const hasPolicy = (site: Site) => existsSync(policyPath(runtime.settings, site));
  const named = skills.length > 0;
  const sites = (named ? skills : SKILLS)
    .map((skill) => siteIn(place, skill))
    .filter((site) => named || readReceipt(site) || (hasPolicy(site) && !isTaken(site.folder)));

  const absent = sites.find((site) => !isTaken(site.folder) && !hasPolicy(site));
  if (absent || sites.length === 0) {
    const message = `${absent ? `${absent.skill.name} is not` : "no skill is"} installed in ${place}`;
    throw notFoundError(
      message,
      "Run quiver list to see where it is, and give that --agent and --scope, or --dir.",
    );
  }
  for (const site of sites) assertDisposable(site, force);
  if (runtime.dryRun) throw new DryRun({ uninstall: sites.map(({ folder }) => folder) });
  if (!named && !yes) {
    yield* sites.map(({ skill, folder }) => ({ skill: skill.name, folder, removed: false }));
    throw confirmationError(`this would remove every skill that quiver installed in ${place}`);
  }

  using staging = new Staging(runtime.settings, place);
  for (const site of sites) {
    rmSync(policyPath(runtime.settings, site), { force: true });
    for (const link of readReceipt(site)?.links ?? []) if (leadsTo(link, site)) rmSync(link);
    if (isTaken(site.folder)) staging.remove(site.skill);
    yield { skill: site.skill.name, folder: site.folder, removed: true };
  }
}
