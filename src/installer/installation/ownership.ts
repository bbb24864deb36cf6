import { Exit, QuiverError } from "../../base/error.ts";
import { executableFile } from "../../build/skill-files.ts";
import { isAdoptable, isOurSkill, standsAlone, unknownFiles } from "./copies.ts";
import type { SkillLocation } from "./location.ts";
import { compareFiles, pathExists, readReceipt } from "./receipt.ts";

export function notOursError(path: string, otherwise: string): QuiverError {
  return new QuiverError({
    exit: Exit.conflict,
    code: "NOT_INSTALLED_BY_QUIVER",
    message: `${path} exists, and quiver did not put it there`,
    hint: `Nothing was changed. Move it away or delete it yourself${otherwise}.`,
  });
}

function foreignCopyError(location: SkillLocation): QuiverError {
  const error = notOursError(location.folder, ", or name only the other skills");
  const unknown = standsAlone(location) && isOurSkill(location) ? unknownFiles(location) : [];
  if (unknown.length === 0) return error;
  return error.with({
    message: `${error.message}; these differ from quiver's: ${unknown.slice(0, 5).join(", ")}`,
  });
}

/** Refuses to drop a folder that is somebody else's or, without `force`, one that holds the user's edits. */
export function assertRemovable(location: SkillLocation, force: boolean): void {
  if (!pathExists(location.folder)) return;
  const receipt = readReceipt(location);
  if (!receipt) throw foreignCopyError(location);
  if (force) return;
  // A changed executable is damage and not an edit: installing again repairs it.
  const executable = `bin/${executableFile(location.skill)}`;
  const edited = compareFiles({ ...location, receipt }).changed.filter((file) => file !== executable);
  if (edited.length === 0) return;
  throw new QuiverError({
    exit: Exit.conflict,
    code: "EDITED",
    message: `${location.folder} has files that were changed or added: ${edited.slice(0, 5).join(", ")}`,
    hint: "Nothing was changed. Copy out what you want to keep, then add --force.",
  });
}

/** As `assertRemovable`, but an unchanged copy that another installer made may be adopted. */
export function assertReplaceable(location: SkillLocation, force: boolean): void {
  if (pathExists(location.folder) && !readReceipt(location) && isAdoptable(location)) return;
  assertRemovable(location, force);
}
