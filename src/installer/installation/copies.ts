import { existsSync, lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pageDigest, releasedPages } from "../../build/released-pages.ts";
import {
  CHECKOUT_LINK,
  executableFile,
  filesUnder,
  RELEASE_FILE,
  sourceFolder,
} from "../../build/skill-files.ts";
import type { Skill } from "../../build/skills.ts";
import { locateSkill, type SkillLocation } from "./location.ts";
import { LITTER, type Receipt, readReceipt } from "./receipt.ts";

/** A skill's folder, whoever made it. Only `quiver install` leaves a receipt. */
export interface Copy extends SkillLocation {
  receipt: Receipt | undefined;
}

export function copiesIn(skillsDirs: string[], skills: readonly Skill[]): Copy[] {
  const locations = skillsDirs.flatMap((skillsDir) => skills.map((skill) => locateSkill(skillsDir, skill)));
  return locations.flatMap((location) => {
    const receipt = readReceipt(location);
    return receipt || existsSync(join(location.folder, "SKILL.md")) ? [{ ...location, receipt }] : [];
  });
}

/** Somebody else may have given a skill the same name. Ours says which executable to run. */
export function isOurSkill({ skill, folder }: SkillLocation): boolean {
  const page = join(folder, "SKILL.md");
  return existsSync(page) && readFileSync(page, "utf8").includes(`bin/${skill.executable}`);
}

/** A link, or a folder in a checkout or an extension, is part of something that we must not take apart. */
export function standsAlone({ folder }: SkillLocation): boolean {
  return (
    lstatSync(folder).isDirectory() && !existsSync(join(folder, "..", "..", "src", "commands", "quiver"))
  );
}

/** The files of a copy without a receipt that neither this version nor an earlier release shipped as they are. */
export function unknownFiles({ skill, folder }: SkillLocation): string[] {
  const executables = [executableFile(skill, "linux"), executableFile(skill, "win32")].map(
    (file) => `bin/${file}`,
  );
  const built = [...executables, CHECKOUT_LINK.path, RELEASE_FILE, "LICENSE", "THIRD_PARTY_LICENSES.txt"];
  const isShipped = (file: string) => {
    if (!lstatSync(join(folder, file)).isFile()) return false;
    const [found, source] = [pageDigest(join(folder, file)), join(sourceFolder(skill), file)];
    return releasedPages().includes(found) || (existsSync(source) && pageDigest(source) === found);
  };
  return filesUnder(folder).filter((file) => !built.includes(file) && !LITTER.test(file) && !isShipped(file));
}

/** Whether `quiver install` may replace a copy that another installer made, since nothing would be lost. */
export function isAdoptable(location: SkillLocation): boolean {
  return standsAlone(location) && isOurSkill(location) && unknownFiles(location).length === 0;
}
