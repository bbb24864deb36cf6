import { shellWord } from "../../base/shell.ts";
import type { Skill } from "../../build/skills.ts";
import type { Settings } from "../../state/settings.ts";
import type { SkillLocation } from "../installation/location.ts";
import { readReceipt } from "../installation/receipt.ts";
import {
  AGENT_NAMES,
  type Agent,
  type Destination,
  realPath,
  SCOPES,
  skillsDirsReadBy,
} from "./skills-dirs.ts";

/** What the executables that start so need before their first call. */
const NEEDS = {
  "fs-":
    "For Firestore, run gcloud auth application-default login and set GOOGLE_CLOUD_PROJECT, or start a local one with quiver emulator.",
  "gen-": "For Gemini, set GEMINI_API_KEY.",
};

export function nextStep(
  settings: Settings,
  skills: readonly Skill[],
  destinations: readonly Destination[],
): string {
  // A folder that --dir names may be any agent's.
  const reads = (agent: Agent, skillsDir: string) =>
    SCOPES.some((scope) =>
      skillsDirsReadBy(settings, agent, scope).map(realPath).includes(realPath(skillsDir)),
    );
  const agents = destinations.flatMap(({ agents, skillsDir }) =>
    agents.filter((agent) => reads(agent, skillsDir)).map((agent) => AGENT_NAMES[agent]),
  );
  const needs = Object.entries(NEEDS).flatMap(([start, need]) =>
    skills.some(({ executable }) => executable.startsWith(start)) ? need : [],
  );
  const start = `Next: start a new session of ${agents.join(" or ") || "your agent"}`;
  return [
    `${start}, and ask it to use ${skills.length > 1 ? "these skills" : skills[0]?.name}.`,
    ...needs,
  ].join(" ");
}

/** What an agent's rules cannot express about the reads of an installed copy. */
export function ruleLimits(location: SkillLocation, agents: readonly Agent[]): string[] {
  const needsLink = shellWord(location.folder) !== location.folder && !readReceipt(location)?.links.length;
  return (needsLink ? agents : [])
    .filter((agent) => agent !== "gemini")
    .map(
      (agent) =>
        `${AGENT_NAMES[agent]} lets no path that needs quotes out of its sandbox: install for it again with --bin-dir`,
    );
}
