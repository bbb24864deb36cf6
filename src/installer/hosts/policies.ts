import { existsSync, readFileSync, rmSync } from "node:fs";
import { writeOutputFile } from "../../base/files/output-file.ts";
import type { Settings } from "../../state/settings.ts";
import type { SkillLocation } from "../installation/location.ts";
import {
  addedEntriesPath,
  assertClaudeCanAllow,
  hasCurrentClaudePermissions,
  removeClaudePermissions,
  writeClaudePermissions,
} from "./claude-permissions.ts";
import { claudeSettingsPath } from "./claude-settings.ts";
import { codexRules, codexRulesPath } from "./codex-rules.ts";
import { geminiPolicy, geminiPolicyPath } from "./gemini-policy.ts";
import type { Agent } from "./skills-dirs.ts";

/** What `--allow-reads` tells one agent about one copy of a skill. `links` are the copy's `--bin-dir` links. */
export interface Policy {
  agent: Agent;
  /** The file that the agent reads. */
  path: string;
  exists: boolean;
  /** Throws where it could not be changed. */
  check?(): void;
  /** `asked` is false for an upgrade without `--allow-reads`. */
  write(links: readonly string[], asked: boolean): Promise<void>;
  isCurrent(links: readonly string[]): Promise<boolean>;
  remove(): void;
}

function ownFile(agent: Agent, path: string, content: (links: readonly string[]) => Promise<string>): Policy {
  return {
    agent,
    path,
    exists: existsSync(path),
    write: async (links) => writeOutputFile(path, await content(links), { force: true }),
    isCurrent: async (links) => readFileSync(path, "utf8") === (await content(links)),
    remove: () => rmSync(path, { force: true }),
  };
}

function allPolicies(settings: Settings, location: SkillLocation): Policy[] {
  return [
    ownFile("gemini", geminiPolicyPath(settings, location), (links) => geminiPolicy(location, links)),
    ownFile("codex", codexRulesPath(settings, location), (links) => codexRules(location, links)),
    {
      agent: "claude",
      path: claudeSettingsPath(settings),
      exists: existsSync(addedEntriesPath(settings, location)),
      check: () => assertClaudeCanAllow(settings, location),
      write: (links, asked) => writeClaudePermissions(settings, location, links, asked),
      isCurrent: (links) => hasCurrentClaudePermissions(settings, location, links),
      remove: () => removeClaudePermissions(settings, location),
    },
  ];
}

/** The policies that a copy has, and those that it would have for the agents in `adding`. */
export function policiesOf(
  settings: Settings,
  location: SkillLocation,
  adding: readonly Agent[] = [],
): Policy[] {
  return allPolicies(settings, location).filter(({ agent, exists }) => exists || adding.includes(agent));
}
