import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DryRun } from "../base/dry-run.ts";
import { Exit, QuiverError } from "../base/error.ts";
import { VERSION } from "../base/version.ts";
import type { Compiler } from "../build/bun/fallback.ts";
import { copySkillPages } from "../build/skill-files.ts";
import type { Skill } from "../build/skills.ts";
import type { Runtime } from "../state/runtime.ts";
import { nextStep, ruleLimits } from "./hosts/advice.ts";
import { conflictsOf } from "./hosts/conflicts.ts";
import { type Policy, policiesOf } from "./hosts/policies.ts";
import type { Destination } from "./hosts/skills-dirs.ts";
import { assertLinkable, isOnPath, linkIn, makeLink, pointsTo } from "./installation/links.ts";
import { executableAt, locateSkill, type SkillLocation } from "./installation/location.ts";
import { assertReplaceable } from "./installation/ownership.ts";
import { pathExists, readReceipt, writeReceipt } from "./installation/receipt.ts";
import { Staging } from "./installation/staging.ts";

export interface InstallRequest {
  skills: readonly Skill[];
  destinations: readonly Destination[];
  binDir: string | undefined;
  allowReads: boolean;
  force: boolean;
  compile: Compiler;
}

/** One skill into one destination. */
interface Step extends SkillLocation {
  destination: Destination;
  newLinks: string[];
  /** One that is already there must follow the upgrade: a command may have stopped being a read. */
  policies: Policy[];
}

function planSteps(
  { skills, destinations, binDir, allowReads }: InstallRequest,
  { settings }: Runtime,
): Step[] {
  return skills.flatMap((skill) =>
    destinations.map((destination, index) => {
      const location = locateSkill(destination.skillsDir, skill);
      const newLinks = binDir !== undefined && index === 0 ? [linkIn(binDir, location)] : [];
      const policies = policiesOf(settings, location, allowReads ? destination.agents : []);
      return { ...location, destination, newLinks, policies };
    }),
  );
}

async function installOne(step: Step, staging: Staging, request: InstallRequest, runtime: Runtime) {
  const { skill, folder, destination, newLinks, policies } = step;
  const previous = readReceipt(step);
  const adopted = (!previous && pathExists(folder)) || undefined;
  const links = [
    ...new Set([...(previous?.links.filter((link) => pointsTo(link, step)) ?? []), ...newLinks]),
  ];

  const draft = staging.draft(skill);
  copySkillPages(skill, draft.folder);
  // A project's skills get committed, and an executable for one machine must not be.
  writeFileSync(join(draft.folder, ".gitignore"), "/bin/\n");
  const [first = destination] = request.destinations;
  if (destination === first) await request.compile(skill, executableAt(draft), runtime);
  else copyFileSync(executableAt(locateSkill(first.skillsDir, skill)), executableAt(draft));
  writeReceipt(draft, VERSION, links);

  for (const link of newLinks) makeLink(link, step);
  for (const { agent, write } of policies) {
    await write(links, request.allowReads && destination.agents.includes(agent));
  }
  staging.commit(skill);
  const paths = policies.map(({ path }) => path);
  const allowed = { policy: paths[0], policies: paths.length > 1 ? paths : undefined };
  return {
    skill: skill.name,
    version: VERSION,
    replaced: previous?.release,
    adopted,
    folder,
    links,
    ...allowed,
  };
}

function advise(steps: Step[], request: InstallRequest, { notice, settings }: Runtime): void {
  if (steps.some(({ newLinks }) => newLinks.some((link) => !isOnPath(link, settings.env)))) {
    notice(`${request.binDir} is not on the PATH: add it in your shell's profile`);
  }
  for (const { folders, problem, fix } of request.skills.flatMap((skill) => conflictsOf(settings, skill))) {
    if (steps.some(({ folder }) => folders.includes(folder))) notice(`${problem}. To fix it: ${fix}`);
  }
  const allowed = request.allowReads ? steps : [];
  for (const limit of new Set(allowed.flatMap((step) => ruleLimits(step, step.destination.agents))))
    notice(limit);
  notice(nextStep(settings, request.skills, request.destinations));
}

/** Checks every destination first. Then each skill is built aside, and takes its place only once it runs. */
export async function* install(request: InstallRequest, runtime: Runtime) {
  const steps = planSteps(request, runtime);
  using held = new DisposableStack();
  const stagings = new Map(
    request.destinations.map((destination) => [
      destination,
      runtime.dryRun ? undefined : held.use(new Staging(runtime.settings, destination.skillsDir)),
    ]),
  );
  for (const step of steps) {
    assertReplaceable(step, request.force);
    for (const link of step.newLinks) assertLinkable(link, step);
    for (const policy of step.policies) policy.check?.();
  }

  for (const [done, step] of steps.entries()) {
    const staging = stagings.get(step.destination);
    if (!staging) {
      throw new DryRun({
        install: steps.map(({ folder }) => folder),
        links: steps.flatMap(({ newLinks }) => newLinks),
        policies: [...new Set(steps.flatMap(({ policies }) => policies.map(({ path }) => path)))],
      });
    }
    try {
      yield await installOne(step, staging, request, runtime);
    } catch (error) {
      if (done === 0 || !(error instanceof QuiverError) || runtime.signal.aborted) throw error;
      const notInstalled = [...new Set(steps.slice(done).map(({ skill }) => skill.name))];
      throw error.with({ exit: Exit.partial, fields: { notInstalled } });
    }
  }
  advise(steps, request, runtime);
}
