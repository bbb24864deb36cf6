import { executableFile } from "../scripts/skill-files.ts";
import { Exit, QuiverError } from "../src/base/error.ts";
import type { Site } from "./places.ts";
import { compareFiles, isTaken, readReceipt } from "./receipt.ts";

export function notOursError(path: string, otherwise: string): QuiverError {
  return new QuiverError({
    exit: Exit.conflict,
    code: "NOT_INSTALLED_BY_QUIVER",
    message: `${path} exists, and quiver did not put it there`,
    hint: `Nothing was changed. Move it away or delete it yourself${otherwise}.`,
  });
}

/** Refuses to drop a folder that is somebody else's or, without `force`, one that holds the user's edits. */
export function assertDisposable(site: Site, force: boolean): void {
  if (!isTaken(site.folder)) return;
  const receipt = readReceipt(site);
  if (!receipt) throw notOursError(site.folder, ", or name only the other skills");
  if (force) return;
  // A changed executable is damage and not an edit: installing again is its cure.
  const executable = `bin/${executableFile(site.skill)}`;
  const edited = compareFiles({ ...site, receipt }).changed.filter((file) => file !== executable);
  if (edited.length === 0) return;
  throw new QuiverError({
    exit: Exit.conflict,
    code: "EDITED",
    message: `${site.folder} has files that were changed or added: ${edited.slice(0, 5).join(", ")}`,
    hint: "Nothing was changed. Copy out what you want to keep, then add --force.",
  });
}
