import { existsSync, mkdirSync, readdirSync, realpathSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Skill } from "../scripts/skills.ts";
import { digest } from "../src/base/digest.ts";
import { Exit, messageOf, QuiverError, usageError } from "../src/base/error.ts";
import { FileLock } from "../src/state/file-lock.ts";
import type { Settings } from "../src/state/settings.ts";
import { type Site, siteIn } from "./places.ts";
import { isTaken } from "./receipt.ts";

/**
 * Where skills are put together before they take their place. It lies inside the folder of skills, so that
 * a rename moves them, and deep enough that no agent finds a skill in it.
 */
export class Staging implements Disposable {
  private readonly place: string;
  private readonly root: string;
  private readonly lock: FileLock;

  constructor(settings: Settings, place: string) {
    this.place = place;
    this.root = join(place, ".quiver-staging");
    try {
      mkdirSync(this.root, { recursive: true });
    } catch (error) {
      throw usageError(`cannot write in ${place}: ${messageOf(error)}`, "Choose a writable folder.");
    }
    const lock = FileLock.tryAcquire(settings, `install-${digest(realpathSync(place)).slice(0, 16)}`);
    if (!lock) {
      const message = `another quiver is changing ${place}`;
      throw new QuiverError({
        exit: Exit.later,
        code: "BUSY",
        message,
        hint: "Try again when it has ended.",
      });
    }
    this.lock = lock;
    this.tidy();
  }

  /** Where to put a skill together. The folder is not made yet. */
  draft(skill: Skill): Site {
    return siteIn(join(this.root, "new"), skill);
  }

  /** Puts the draft in place of whatever is installed. */
  commit(skill: Skill): void {
    const { folder } = siteIn(this.place, skill);
    if (isTaken(folder)) this.moveAside(skill, "replaced");
    renameSync(this.draft(skill).folder, folder);
  }

  remove(skill: Skill): void {
    this.moveAside(skill, "removed");
  }

  [Symbol.dispose](): void {
    this.tidy();
    this.lock.release();
  }

  private moveAside({ name }: Skill, reason: string): void {
    mkdirSync(join(this.root, reason), { recursive: true });
    renameSync(join(this.place, name), join(this.root, reason, name));
  }

  /** Puts back any skill whose successor never arrived, as after a crash, and drops the rest. */
  private tidy(): void {
    const replaced = join(this.root, "replaced");
    for (const name of existsSync(replaced) ? readdirSync(replaced) : []) {
      if (!isTaken(join(this.place, name))) renameSync(join(replaced, name), join(this.place, name));
    }
    rmSync(this.root, { recursive: true, force: true });
  }
}
