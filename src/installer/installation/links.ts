import { mkdirSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { basename, delimiter, dirname, resolve } from "node:path";
import { messageOf, usageError } from "../../base/error.ts";
import { executableFile } from "../../build/skill-files.ts";
import type { Environment } from "../../state/settings.ts";
import { executableAt, type SkillLocation } from "./location.ts";
import { notOursError } from "./ownership.ts";
import { pathExists, readReceipt } from "./receipt.ts";

export function linkIn(binDir: string, { skill }: SkillLocation): string {
  return resolve(binDir, executableFile(skill));
}

function targetOf(link: string): string | undefined {
  try {
    return readlinkSync(link);
  } catch {
    return undefined;
  }
}

export function pointsTo(link: string, location: SkillLocation): boolean {
  return targetOf(link) === executableAt(location);
}

/** A link is ours to replace where it leads to this skill as quiver installed it, or to a deleted copy. */
export function assertLinkable(link: string, location: SkillLocation): void {
  if (!pathExists(link)) return;
  const folder = dirname(dirname(targetOf(link) ?? link));
  const other = { skill: location.skill, folder };
  const ours = basename(folder) === location.skill.name && (!pathExists(folder) || readReceipt(other));
  if (!ours || !pointsTo(link, other)) throw notOursError(link, ", or choose another --bin-dir");
}

/** Links, and not copies, so that an upgrade reaches the PATH too. */
export function makeLink(link: string, location: SkillLocation): void {
  try {
    mkdirSync(dirname(link), { recursive: true });
    rmSync(link, { force: true });
    symlinkSync(executableAt(location), link, "file");
  } catch (error) {
    const windows = process.platform === "win32" ? " Windows allows links only in Developer Mode." : "";
    throw usageError(`cannot make ${link}: ${messageOf(error)}`, `Choose a writable --bin-dir.${windows}`);
  }
}

export function isOnPath(link: string, env: Environment): boolean {
  return (env.PATH ?? "").split(delimiter).some((folder) => folder && resolve(folder) === dirname(link));
}
