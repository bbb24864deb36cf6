import { join } from "node:path";
import { executableFile } from "../../build/skill-files.ts";
import type { Skill } from "../../build/skills.ts";

/** One skill in one folder of skills, whether or not it is there yet. */
export interface SkillLocation {
  skill: Skill;
  folder: string;
}

export function locateSkill(skillsDir: string, skill: Skill): SkillLocation {
  return { skill, folder: join(skillsDir, skill.name) };
}

export function executableAt({ skill, folder }: SkillLocation): string {
  return join(folder, "bin", executableFile(skill));
}
