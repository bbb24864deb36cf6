import { mkdirSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { basename, delimiter, dirname, resolve } from "node:path";
import { executableFile } from "../scripts/skill-files.ts";
import { messageOf, usageError } from "../src/base/error.ts";
import type { Environment } from "../src/state/settings.ts";
import { notOursError } from "./ownership.ts";
import { executableAt, type Site } from "./places.ts";
import { isTaken, readReceipt } from "./receipt.ts";

export function linkIn(binDir: string, { skill }: Site): string {
  return resolve(binDir, executableFile(skill));
}

function targetOf(link: string): string | undefined {
  try {
    return readlinkSync(link);
  } catch {
    return undefined;
  }
}

export function leadsTo(link: string, site: Site): boolean {
  return targetOf(link) === executableAt(site);
}

/** A link is ours to replace where it leads to this skill as quiver installed it, or to a deleted copy. */
export function assertLinkable(link: string, site: Site): void {
  if (!isTaken(link)) return;
  const folder = dirname(dirname(targetOf(link) ?? link));
  const other = { skill: site.skill, folder };
  const ours = basename(folder) === site.skill.name && (!isTaken(folder) || readReceipt(other));
  if (!ours || !leadsTo(link, other)) throw notOursError(link, ", or choose another --bin-dir");
}

/** Links, and not copies, so that an upgrade reaches the PATH too. */
export function makeLink(link: string, site: Site): void {
  try {
    mkdirSync(dirname(link), { recursive: true });
    rmSync(link, { force: true });
    symlinkSync(executableAt(site), link, "file");
  } catch (error) {
    const windows = process.platform === "win32" ? " Windows allows links only in Developer Mode." : "";
    throw usageError(`cannot make ${link}: ${messageOf(error)}`, `Choose a writable --bin-dir.${windows}`);
  }
}

export function isOnPath(link: string, env: Environment): boolean {
  return (env.PATH ?? "").split(delimiter).some((folder) => folder && resolve(folder) === dirname(link));
}
