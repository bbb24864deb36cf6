import { join } from "node:path";
import { loadProgram } from "../../build/skills.ts";
import { loadCommands } from "../../cli/command.ts";
import type { Settings } from "../../state/settings.ts";
import { executableAt, type SkillLocation } from "../installation/location.ts";
import { policyName, readCommands, spellings } from "./read-commands.ts";
import { geminiHome } from "./skills-dirs.ts";

// With --out even a read makes or replaces a file, so a prefix rule would allow too much. These patterns
// spell out all that may follow a command: text that bash passes on as it stands, in which no word can
// start with --ou. Gemini CLI matches them against the command as a JSON string, where " reads \".
// It takes no lookahead and no repetition inside another, hence a fixed number of quoted values. It
// takes any of *+?{ straight after an opening bracket for such a repetition, hence \x2b and plain groups.
const UNQUOTED = String.raw`([\w@%\x2b=:,./ ]|[^\x00-\x7f]|-\w|--[a-np-z]|--o[a-tv-z])*`;
const SINGLE_QUOTED = String.raw`'[^'\x00-]([^'\x00])*'`;
const DOUBLE_QUOTED = String.raw`\\"[^"\\$\x60-]([^"\\$\x60])*\\"`;
const MOST_QUOTED_VALUES = 8;
const ARGUMENTS = UNQUOTED + `(|${SINGLE_QUOTED}|${DOUBLE_QUOTED})${UNQUOTED}`.repeat(MOST_QUOTED_VALUES);
const END = String.raw`"\x00`;

function literal(text: string): string {
  return JSON.stringify(text)
    .slice(1, -1)
    .replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

/** The lowest priority, so that any rule of the user's own wins. */
function allow(fields: Record<string, string>): string {
  const lines = Object.entries({ ...fields, decision: "allow", priority: 0 }).map(
    ([key, value]) => `${key} = ${JSON.stringify(value)}`,
  );
  return ["[[rule]]", ...lines].join("\n");
}

export function geminiPolicyPath(settings: Settings, location: SkillLocation): string {
  return join(geminiHome(settings), "policies", `${policyName(location)}.toml`);
}

/** A Gemini CLI policy that allows activating a skill, its help, and the commands declared as reads. */
export async function geminiPolicy(location: SkillLocation, links: readonly string[]): Promise<string> {
  const { name, executable } = location.skill;
  const commands = await loadCommands(await loadProgram(location.skill));
  const reads = await readCommands(location.skill);
  const endings = [`(${commands.map(([words]) => `${words} |`).join("")})--(help|version)`];
  if (reads.length > 0) endings.push(`(${reads.join("|")})(| ${ARGUMENTS})`);
  // The bare name is known to mean this executable only once it has been put on a PATH.
  const starts = [...spellings(executableAt(location)), ...(links.length > 0 ? [executable] : [])];

  const heading = [
    "# Written by quiver install --allow-reads (format 1), and by each upgrade. Delete it to be asked again.",
    `# It allows activating ${name}, the help of ${executable}, and these without --out: ${reads.join(", ")}.`,
  ];
  const rules = [
    allow({ toolName: "activate_skill", argsPattern: String.raw`\x00"name":"${name}"\x00` }),
    ...starts.flatMap((start) =>
      endings.map((ending) =>
        allow({ toolName: "run_shell_command", commandRegex: `${literal(start)} ${ending}${END}` }),
      ),
    ),
  ];
  return `${[heading.join("\n"), ...rules].join("\n\n")}\n`;
}
