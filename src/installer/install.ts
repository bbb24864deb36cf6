import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DryRun } from "../base/dry-run.ts";
import { Exit, QuiverError } from "../base/error.ts";
import { writeOutputFile } from "../base/files/output-file.ts";
import { VERSION } from "../base/version.ts";
import type { Compiler } from "../build/bun/fallback.ts";
import { copySkillPages } from "../build/skill-files.ts";
import type { Skill } from "../build/skills.ts";
import type { Runtime } from "../state/runtime.ts";
import { policyPath, readPolicy } from "./hosts/read-policy.ts";
import { assertLinkable, isOnPath, linkIn, makeLink, pointsTo } from "./installation/links.ts";
import { executableAt, locateSkill, type SkillLocation } from "./installation/location.ts";
import { assertRemovable } from "./installation/ownership.ts";
import { readReceipt, writeReceipt } from "./installation/receipt.ts";
import { Staging } from "./installation/staging.ts";

export interface InstallRequest {
  skills: readonly Skill[];
  skillsDir: string;
  binDir: string | undefined;
  allowReads: boolean;
  force: boolean;
  compile: Compiler;
}

async function installOne(
  location: SkillLocation,
  request: InstallRequest,
  staging: Staging,
  runtime: Runtime,
) {
  const { skill, folder } = location;
  const previous = readReceipt(location);
  const added = request.binDir === undefined ? [] : [linkIn(request.binDir, location)];
  const links = [
    ...new Set([...(previous?.links.filter((link) => pointsTo(link, location)) ?? []), ...added]),
  ];

  const draft = staging.draft(skill);
  copySkillPages(skill, draft.folder);
  // A project's skills get committed, and an executable for one machine must not be.
  writeFileSync(join(draft.folder, ".gitignore"), "/bin/\n");
  await request.compile(skill, executableAt(draft), runtime);
  writeReceipt(draft, VERSION, links);

  // A policy that is already there must follow the upgrade: a command may have stopped being a read.
  const path = policyPath(runtime.settings, location);
  const policy = request.allowReads || existsSync(path) ? path : undefined;
  for (const link of added) makeLink(link, location);
  if (policy) writeOutputFile(policy, await readPolicy(location, links), { force: true });
  staging.commit(skill);
  return { skill: skill.name, version: VERSION, replaced: previous?.release, folder, links, policy };
}

/** Checks every destination first. Then each skill is built aside, and takes its place only once it runs. */
export async function* install(request: InstallRequest, runtime: Runtime) {
  const { skills, skillsDir, binDir, allowReads } = request;
  const locations = skills.map((skill) => locateSkill(skillsDir, skill));
  using staging = runtime.dryRun ? undefined : new Staging(runtime.settings, skillsDir);
  for (const location of locations) {
    assertRemovable(location, request.force);
    if (binDir !== undefined) assertLinkable(linkIn(binDir, location), location);
  }
  const links = binDir === undefined ? [] : locations.map((location) => linkIn(binDir, location));
  if (!staging) {
    const policies = allowReads ? locations.map((location) => policyPath(runtime.settings, location)) : [];
    throw new DryRun({ install: locations.map(({ folder }) => folder), links, policies });
  }

  for (const [done, location] of locations.entries()) {
    try {
      yield await installOne(location, request, staging, runtime);
    } catch (error) {
      if (done === 0 || !(error instanceof QuiverError) || runtime.signal.aborted) throw error;
      const notInstalled = skills.slice(done).map(({ name }) => name);
      throw error.with({ exit: Exit.partial, fields: { notInstalled } });
    }
  }
  if (links.some((link) => !isOnPath(link, runtime.settings.env))) {
    runtime.notice(`${binDir} is not on the PATH: add it in your shell's profile`);
  }
}
