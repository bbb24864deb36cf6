import { existsSync, mkdirSync, readdirSync, realpathSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { digest } from "../../base/digest.ts";
import { Exit, messageOf, QuiverError, usageError } from "../../base/error.ts";
import type { Skill } from "../../build/skills.ts";
import { FileLock } from "../../state/file-lock.ts";
import type { Settings } from "../../state/settings.ts";
import { locateSkill, type SkillLocation } from "./location.ts";
import { pathExists } from "./receipt.ts";

/**
 * Where skills are put together before they take their place. It lies inside the folder of skills, so that
 * a rename moves them, and deep enough that no agent finds a skill in it.
 */
export class Staging implements Disposable {
  private readonly skillsDir: string;
  private readonly root: string;
  private readonly lock: FileLock;

  constructor(settings: Settings, skillsDir: string) {
    this.skillsDir = skillsDir;
    this.root = join(skillsDir, ".quiver-staging");
    try {
      mkdirSync(this.root, { recursive: true });
    } catch (error) {
      throw usageError(`cannot write in ${skillsDir}: ${messageOf(error)}`, "Choose a writable folder.");
    }
    const lock = FileLock.tryAcquire(settings, `install-${digest(realpathSync(skillsDir)).slice(0, 16)}`);
    if (!lock) {
      const message = `another quiver is changing ${skillsDir}`;
      throw new QuiverError({
        exit: Exit.later,
        code: "BUSY",
        message,
        hint: "Try again when it has ended.",
      });
    }
    this.lock = lock;
    this.recover();
  }

  /** Where to put a skill together. The folder is not made yet. */
  draft(skill: Skill): SkillLocation {
    return locateSkill(join(this.root, "new"), skill);
  }

  /** Puts the draft in place of whatever is installed. */
  commit(skill: Skill): void {
    const { folder } = locateSkill(this.skillsDir, skill);
    if (pathExists(folder)) this.moveAside(skill, "replaced");
    renameSync(this.draft(skill).folder, folder);
  }

  remove(skill: Skill): void {
    this.moveAside(skill, "removed");
  }

  [Symbol.dispose](): void {
    this.recover();
    this.lock.release();
  }

  private moveAside({ name }: Skill, reason: string): void {
    mkdirSync(join(this.root, reason), { recursive: true });
    renameSync(join(this.skillsDir, name), join(this.root, reason, name));
  }

  /** Puts back any skill whose successor never arrived, as after a crash, and drops the rest. */
  private recover(): void {
    const replaced = join(this.root, "replaced");
    for (const name of existsSync(replaced) ? readdirSync(replaced) : []) {
      if (!pathExists(join(this.skillsDir, name)))
        renameSync(join(replaced, name), join(this.skillsDir, name));
    }
    rmSync(this.root, { recursive: true, force: true });
  }
}
