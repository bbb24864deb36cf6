import { digest } from "../../base/digest.ts";
import { shellWord } from "../../base/shell.ts";
import { loadProgram, type Skill } from "../../build/skills.ts";
import { loadCommands } from "../../cli/command.ts";
import type { SkillLocation } from "../installation/location.ts";

/** The commands that a rule may allow by prefix: reads, but for one whose name begins another kind's. */
export async function readCommands(skill: Skill): Promise<string[]> {
  const commands = await loadCommands(await loadProgram(skill));
  const others = commands.filter(([, { effect }]) => effect !== "read").map(([name]) => `${name} `);
  return commands
    .map(([name]) => name)
    .filter((name) => !others.some((other) => other.startsWith(`${name} `)));
}

/** The ways a model writes a path in a command. */
export function spellings(path: string): string[] {
  const single = path.includes("'") ? [] : [`'${path}'`];
  const double = /["$`\\]/.test(path) ? [] : [`"${path}"`];
  return [...new Set([shellWord(path), ...single, ...double])];
}

/** Names the file of one copy's rules. A project's skills have theirs in the user's folder too. */
export function policyName({ skill, folder }: SkillLocation): string {
  return `quiver-${skill.name}-${digest(folder).slice(0, 8)}`;
}
