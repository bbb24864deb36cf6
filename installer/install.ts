import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { copySkillPages } from "../scripts/skill-files.ts";
import type { Skill } from "../scripts/skills.ts";
import { DryRun } from "../src/base/dry-run.ts";
import { Exit, QuiverError } from "../src/base/error.ts";
import { writeOutputFile } from "../src/base/output-file.ts";
import { VERSION } from "../src/base/version.ts";
import type { Runtime } from "../src/state/runtime.ts";
import type { Compiler } from "./compile.ts";
import { assertLinkable, isOnPath, leadsTo, linkIn, makeLink } from "./links.ts";
import { assertDisposable } from "./ownership.ts";
import { executableAt, type Site, siteIn } from "./places.ts";
import { policyPath, readPolicy } from "./read-policy.ts";
import { readReceipt, writeReceipt } from "./receipt.ts";
import { Staging } from "./staging.ts";

export interface InstallRequest {
  skills: readonly Skill[];
  place: string;
  binDir: string | undefined;
  allowReads: boolean;
  force: boolean;
  compile: Compiler;
}

async function installOne(site: Site, request: InstallRequest, staging: Staging, runtime: Runtime) {
  const { skill, folder } = site;
  const previous = readReceipt(site);
  const added = request.binDir === undefined ? [] : [linkIn(request.binDir, site)];
  const links = [...new Set([...(previous?.links.filter((link) => leadsTo(link, site)) ?? []), ...added])];

  const draft = staging.draft(skill);
  copySkillPages(skill, draft.folder);
  // A project's skills get committed, and an executable for one machine must not be.
  writeFileSync(join(draft.folder, ".gitignore"), "/bin/\n");
  await request.compile(skill, executableAt(draft), runtime);
  writeReceipt(draft, VERSION, links);

  // A policy that is already there must follow the upgrade: a command may have stopped being a read.
  const path = policyPath(runtime.settings, site);
  const policy = request.allowReads || existsSync(path) ? path : undefined;
  for (const link of added) makeLink(link, site);
  if (policy) writeOutputFile(policy, await readPolicy(site, links), { force: true });
  staging.commit(skill);
  return { skill: skill.name, version: VERSION, replaced: previous?.release, folder, links, policy };
}

/** Checks every destination first. Then each skill is built aside, and takes its place only once it runs. */
export async function* install(request: InstallRequest, runtime: Runtime) {
  const { skills, place, binDir, allowReads } = request;
  const sites = skills.map((skill) => siteIn(place, skill));
  using staging = runtime.dryRun ? undefined : new Staging(runtime.settings, place);
  for (const site of sites) {
    assertDisposable(site, request.force);
    if (binDir !== undefined) assertLinkable(linkIn(binDir, site), site);
  }
  const links = binDir === undefined ? [] : sites.map((site) => linkIn(binDir, site));
  if (!staging) {
    const policies = allowReads ? sites.map((site) => policyPath(runtime.settings, site)) : [];
    throw new DryRun({ install: sites.map(({ folder }) => folder), links, policies });
  }

  for (const [done, site] of sites.entries()) {
    try {
      yield await installOne(site, request, staging, runtime);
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
