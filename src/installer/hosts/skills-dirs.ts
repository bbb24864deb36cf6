import { join, resolve } from "node:path";
import { usageError } from "../../base/error.ts";
import type { Settings } from "../../state/settings.ts";

export const AGENTS = ["gemini", "claude", "codex", "antigravity"] as const;
export const SCOPES = ["user", "project"] as const;

type Agent = (typeof AGENTS)[number];
type Scope = (typeof SCOPES)[number];

/** `--dir`, or `--agent` and `--scope`. */
export interface SkillsDirChoice {
  agent: Agent | undefined;
  scope: Scope | undefined;
  dir: string | undefined;
}

export function geminiHome({ env, home }: Settings): string {
  return resolve(env.GEMINI_CLI_HOME || home, ".gemini");
}

function agentSkillsDir(settings: Settings, agent: Agent, scope: Scope): string {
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
export function possibleSkillsDirs(settings: Settings, { agent, scope, dir }: SkillsDirChoice): string[] {
  if (dir !== undefined && (agent || scope)) {
    throw usageError("--dir contradicts --agent and --scope", "Give either --dir, or --agent and --scope.");
  }
  if (dir !== undefined) return [resolve(dir)];
  const skillsDirs = (agent ? [agent] : AGENTS).flatMap((each) =>
    (scope ? [scope] : SCOPES).map((level) => agentSkillsDir(settings, each, level)),
  );
  return [...new Set(skillsDirs)];
}

/** The one folder of skills to change. What is left open means Gemini CLI, for the user. */
export function chosenSkillsDir(settings: Settings, choice: SkillsDirChoice): string {
  const [first = ""] = possibleSkillsDirs(settings, choice);
  return first;
}
