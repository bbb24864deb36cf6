import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { shellCommand } from "../../base/shell.ts";
import type { Skill } from "../../build/skills.ts";
import type { Settings } from "../../state/settings.ts";
import { type Copy, copiesIn } from "../installation/copies.ts";
import { pathExists } from "../installation/receipt.ts";
import {
  AGENT_NAMES,
  AGENTS,
  extensionSkillsDir,
  realPath,
  SCOPES,
  skillsDirsReadBy,
} from "./skills-dirs.ts";

/** Two copies of a skill that one agent reads. */
export interface Conflict {
  /** The copy that can best be spared, and then the other. */
  folders: [string, string];
  problem: string;
  fix: string;
}

function pageOf({ folder }: Copy): string {
  const page = join(folder, "SKILL.md");
  return pathExists(page) ? readFileSync(page, "utf8") : "";
}

function removal({ skill, folder, receipt }: Copy): string {
  if (!receipt) return `Delete ${folder}, or move it away.`;
  return shellCommand(["quiver", "uninstall", skill.name, "--dir", dirname(folder)]);
}

/** Any two copies in one scope conflict. A project's and the user's do only where their pages differ. */
export function conflictsOf(settings: Settings, skill: Skill): Conflict[] {
  const conflicts = AGENTS.flatMap((agent) => {
    const read = SCOPES.flatMap((scope) =>
      copiesIn(skillsDirsReadBy(settings, agent, scope), [skill]).map((copy) => ({ ...copy, scope })),
    );
    const copies = read.filter(
      ({ folder }, index) => read.findIndex((other) => realPath(other.folder) === realPath(folder)) === index,
    );
    const pairs = copies.flatMap((first, index) =>
      copies.slice(index + 1).map((second) => ({ first, second })),
    );
    return pairs.flatMap(({ first, second }): Conflict[] => {
      const oneScope = first.scope === second.scope;
      if (!oneScope && pageOf(first) === pageOf(second)) return [];
      // Other projects use the user's copy, other agents the shared folder, and an extension holds all skills.
      const sparesFirst = oneScope && dirname(first.folder) !== extensionSkillsDir(settings);
      const [spare, other] = sparesFirst ? [first, second] : [second, first];
      const outcome = agent === "gemini" ? "and takes the second" : "which differ";
      const problem = `two copies conflict: ${AGENT_NAMES[agent]} reads ${first.folder} and ${second.folder}, ${outcome}`;
      return [{ folders: [spare.folder, other.folder], problem, fix: removal(spare) }];
    });
  });
  return conflicts.filter(
    ({ folders }, index) =>
      conflicts.findIndex((other) => String(other.folders) === String(folders)) === index,
  );
}
