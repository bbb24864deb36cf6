import { existsSync, rmSync } from "node:fs";
import { DryRun } from "../base/dry-run.ts";
import { confirmationError, notFoundError } from "../base/error.ts";
import { SKILLS, type Skill } from "../build/skills.ts";
import type { Runtime } from "../state/runtime.ts";
import { policiesOf } from "./hosts/policies.ts";
import { possibleSkillsDirs } from "./hosts/skills-dirs.ts";
import { copiesIn, isOurSkill } from "./installation/copies.ts";
import { pointsTo } from "./installation/links.ts";
import { locateSkill, type SkillLocation } from "./installation/location.ts";
import { assertRemovable } from "./installation/ownership.ts";
import { pathExists, readReceipt } from "./installation/receipt.ts";
import { Staging } from "./installation/staging.ts";

export interface UninstallRequest {
  /** None means every skill that quiver installed there, which needs `yes`. */
  skills: readonly Skill[];
  skillsDirs: string[];
  force: boolean;
  yes: boolean;
}

function selectCopies({ skills, skillsDirs }: UninstallRequest, { settings }: Runtime) {
  // A folder that was deleted by hand may have left its policy behind.
  const isOrphan = (location: SkillLocation) =>
    !pathExists(location.folder) && policiesOf(settings, location).length > 0;
  const named = skills.length > 0;
  const copies = skillsDirs
    .flatMap((skillsDir) =>
      (named ? skills : SKILLS).map((skill) => ({ ...locateSkill(skillsDir, skill), skillsDir })),
    )
    .filter(
      (location) => isOrphan(location) || (named ? pathExists(location.folder) : readReceipt(location)),
    );

  const absent = skills.find((skill) => !copies.some((copy) => copy.skill === skill));
  if (!absent && copies.length > 0) return copies;
  throw notFoundError(
    `${absent ? `${absent.name} is not` : "no skill is"} installed in ${skillsDirs.join(" or ")}`,
    "Run quiver list to see where it is, and give that --agent and --scope, or --dir.",
  );
}

function tellWhatIsLeft({ skills, skillsDirs }: UninstallRequest, { settings, notice }: Runtime): void {
  const everywhere = possibleSkillsDirs(settings, { agent: [], scope: undefined, dir: undefined });
  for (const copy of copiesIn(
    [...new Set([...skillsDirs, ...everywhere])],
    skills.length > 0 ? skills : SKILLS,
  )) {
    if (copy.receipt) notice(`left ${copy.folder}: a copy for another agent or scope`);
    else if (isOurSkill(copy)) notice(`left ${copy.folder}: another installer made it`);
  }
  if (existsSync(settings.configPath)) notice(`left ${settings.configPath}: your settings`);
  notice(`left ${settings.stateDir}: the state folder, with any undo history, sessions and jobs`);
}

export function* uninstall(request: UninstallRequest, runtime: Runtime) {
  const { settings } = runtime;
  const copies = selectCopies(request, runtime);
  for (const copy of copies) {
    assertRemovable(copy, request.force);
    for (const policy of policiesOf(settings, copy)) policy.check?.();
  }
  if (runtime.dryRun) throw new DryRun({ uninstall: copies.map(({ folder }) => folder) });
  if (request.skills.length === 0 && !request.yes) {
    yield* copies.map(({ skill, folder }) => ({ skill: skill.name, folder, removed: false }));
    const where = request.skillsDirs.join(" and ");
    throw confirmationError(`this would remove every skill that quiver installed in ${where}`);
  }

  for (const [skillsDir, inside] of Map.groupBy(copies, (copy) => copy.skillsDir)) {
    using staging = new Staging(settings, skillsDir);
    for (const copy of inside) {
      for (const policy of policiesOf(settings, copy)) policy.remove();
      for (const link of readReceipt(copy)?.links ?? []) {
        if (pointsTo(link, copy)) rmSync(link);
        else if (pathExists(link)) runtime.notice(`left ${link}: it leads elsewhere`);
      }
      if (pathExists(copy.folder)) staging.remove(copy.skill);
      yield { skill: copy.skill.name, folder: copy.folder, removed: true };
    }
  }
  tellWhatIsLeft(request, runtime);
}
