import { join, resolve } from "node:path";
import { executableFile } from "../scripts/skill-files.ts";
import type { Skill } from "../scripts/skills.ts";
import { usageError } from "../src/base/error.ts";
import type { Settings } from "../src/state/settings.ts";

export const AGENTS = ["gemini", "claude", "codex", "antigravity"] as const;
export const SCOPES = ["user", "project"] as const;

type Agent = (typeof AGENTS)[number];
type Scope = (typeof SCOPES)[number];

/** `--dir`, or `--agent` and `--scope`. */
export interface PlaceChoice {
  agent: Agent | undefined;
  scope: Scope | undefined;
  dir: string | undefined;
}

/** One skill in one folder of skills, whether or not it is there yet. */
export interface Site {
  skill: Skill;
  folder: string;
}

export function siteIn(place: string, skill: Skill): Site {
  return { skill, folder: join(place, skill.name) };
}

export function executableAt({ skill, folder }: Site): string {
  return join(folder, "bin", executableFile(skill));
}

export function geminiHome({ env, home }: Settings): string {
  return resolve(env.GEMINI_CLI_HOME || home, ".gemini");
}

function agentPlace(settings: Settings, agent: Agent, scope: Scope): string {
  const { env, home } = settings;
  const parents = {
    gemini: { user: geminiHome(settings), project: ".gemini" },
    claude: { user: env.CLAUDE_CONFIG_DIR || join(home, ".claude"), project: ".claude" },
    codex: { user: join(home, ".agents"), project: ".agents" },
    antigravity: { user: join(home, ".gemini", "config"), project: ".agents" },
  };
  return resolve(parents[agent][scope], "skills");
}

/** Every folder of skills that the choice leaves open. */
export function possiblePlaces(settings: Settings, { agent, scope, dir }: PlaceChoice): string[] {
  if (dir !== undefined && (agent || scope)) {
    throw usageError("--dir contradicts --agent and --scope", "Give either --dir, or --agent and --scope.");
  }
  if (dir !== undefined) return [resolve(dir)];
  const places = (agent ? [agent] : AGENTS).flatMap((each) =>
    (scope ? [scope] : SCOPES).map((level) => agentPlace(settings, each, level)),
  );
  return [...new Set(places)];
}

/** The one folder of skills to change. What is left open means Gemini CLI, for the user. */
export function chosenPlace(settings: Settings, choice: PlaceChoice): string {
  const [first = ""] = possiblePlaces(settings, choice);
  return first;
}
