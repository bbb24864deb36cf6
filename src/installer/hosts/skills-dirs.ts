import { realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { usageError } from "../../base/error.ts";
import type { Settings } from "../../state/settings.ts";

export const AGENTS = ["gemini", "claude", "codex", "antigravity"] as const;
export const SCOPES = ["user", "project"] as const;

export type Agent = (typeof AGENTS)[number];
export type Scope = (typeof SCOPES)[number];

export const AGENT_NAMES: Record<Agent, string> = {
  gemini: "Gemini CLI",
  claude: "Claude Code",
  codex: "Codex",
  antigravity: "Antigravity",
};

/** `--dir`, or `--agent` and `--scope`. */
export interface SkillsDirChoice {
  agent: readonly Agent[];
  scope: Scope | undefined;
  dir: string | undefined;
}

/** A folder of skills to install into, and the agents that it is for. */
export interface Destination {
  skillsDir: string;
  agents: Agent[];
}

export function geminiHome({ env, home }: Settings): string {
  return resolve(env.GEMINI_CLI_HOME || home, ".gemini");
}

export function claudeHome({ env, home }: Settings): string {
  return resolve(env.CLAUDE_CONFIG_DIR || join(home, ".claude"));
}

/** People link one agent's folder to another's, so folders are told apart by where they lead. */
export function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

function distinct(folders: string[]): string[] {
  const real = folders.map(realPath);
  return folders.filter((folder, index) => real.indexOf(realPath(folder)) === index);
}

function agentSkillsDir(settings: Settings, agent: Agent, scope: Scope): string {
  const { home } = settings;
  const parents = {
    gemini: { user: geminiHome(settings), project: ".gemini" },
    claude: { user: claudeHome(settings), project: ".claude" },
    codex: { user: join(home, ".agents"), project: ".agents" },
    antigravity: { user: join(home, ".gemini", "config"), project: ".agents" },
  };
  return resolve(parents[agent][scope], "skills");
}

export function extensionSkillsDir(settings: Settings): string {
  return join(geminiHome(settings), "extensions", "quiver", "skills");
}

/** The folders that an agent reads in one scope. Where two hold a skill, it takes the later one's. */
export function skillsDirsReadBy(settings: Settings, agent: Agent, scope: Scope): string[] {
  const own = agentSkillsDir(settings, agent, scope);
  if (agent !== "gemini") return [own];
  const shared = resolve(own, "..", "..", ".agents", "skills");
  return scope === "user" ? [extensionSkillsDir(settings), own, shared] : [own, shared];
}

function namedDir({ agent, scope, dir }: SkillsDirChoice): string | undefined {
  if (dir !== undefined && (agent.length > 0 || scope)) {
    throw usageError("--dir contradicts --agent and --scope", "Give either --dir, or --agent and --scope.");
  }
  return dir === undefined ? undefined : resolve(dir);
}

/** Every folder of skills that the choice leaves open. */
export function possibleSkillsDirs(settings: Settings, choice: SkillsDirChoice): string[] {
  const named = namedDir(choice);
  if (named) return [named];
  const scopes = choice.scope ? [choice.scope] : SCOPES;
  const agents = choice.agent.length > 0 ? choice.agent : AGENTS;
  return distinct(
    agents.flatMap((agent) => scopes.flatMap((scope) => skillsDirsReadBy(settings, agent, scope))),
  );
}

/** Each chosen agent's own folder. What is left open means Gemini CLI, for the user. */
export function chosenSkillsDirs(settings: Settings, choice: SkillsDirChoice): string[] {
  const named = namedDir(choice);
  const agents = choice.agent.length > 0 ? choice.agent : (["gemini"] as const);
  return named
    ? [named]
    : distinct(agents.map((agent) => agentSkillsDir(settings, agent, choice.scope ?? "user")));
}

/** An agent gets no copy of its own where it reads another chosen folder, since the two would conflict. */
export function destinations(settings: Settings, choice: SkillsDirChoice): Destination[] {
  const chosen = chosenSkillsDirs(settings, choice);
  if (choice.agent.length === 0) return chosen.map((skillsDir) => ({ skillsDir, agents: ["gemini"] }));
  const takes = (agent: Agent) =>
    skillsDirsReadBy(settings, agent, choice.scope ?? "user")
      .map(realPath)
      .findLast((folder) => chosen.map(realPath).includes(folder));
  return chosen
    .map((skillsDir) => ({
      skillsDir,
      agents: [...new Set(choice.agent)].filter((agent) => takes(agent) === realPath(skillsDir)),
    }))
    .filter(({ agents }) => agents.length > 0);
}
