import { join } from "node:path";
import { loadProgram } from "../scripts/skills.ts";
import { digest } from "../src/base/digest.ts";
import { shellWord } from "../src/base/shell.ts";
import { type Command, loadCommands } from "../src/cli/command.ts";
import { allParameters } from "../src/cli/common-flags.ts";
import { flagName } from "../src/cli/parameter.ts";
import type { Settings } from "../src/state/settings.ts";
import { executableAt, geminiHome, type Site } from "./places.ts";

/** With these even a read makes or replaces a file. */
const FILE_FLAGS = ["out", "force"];

// Gemini CLI matches RE2 against the command as a JSON string, where " reads \" and \ reads \\. A prefix
// would admit any flag, and RE2 cannot say "anything but --out", so these spell out all that may follow:
// words that bash passes on as they stand, of which only a declared flag starts with two dashes.
const PLAIN = String.raw`[\w@%+=:,./\x{80}-\x{10ffff}]`;
const IN_SINGLE_QUOTES = String.raw`(?:[^'"\\-]|\\["\\])`;
const IN_DOUBLE_QUOTES = '[^"\\\\$`-]';
const PIECE = String.raw`(?:${PLAIN}|-|'(?:${IN_SINGLE_QUOTES}|-)*'|\\"(?:${IN_DOUBLE_QUOTES}|-)*\\")`;
const OPENING = String.raw`(?:${PLAIN}|-\d|'${IN_SINGLE_QUOTES}(?:${IN_SINGLE_QUOTES}|-)*'|\\"${IN_DOUBLE_QUOTES}(?:${IN_DOUBLE_QUOTES}|-)*\\")`;
const VALUE = `${OPENING}${PIECE}*`;
const END = String.raw` *"\x00`;

function anyOf(texts: string[]): string {
  const literal = (text: string) =>
    JSON.stringify(text)
      .slice(1, -1)
      .replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return `(?:${[...new Set(texts)].map(literal).join("|")})`;
}

/** The ways a model writes a path in a command. */
function spellings(path: string): string[] {
  const single = path.includes("'") ? [] : [`'${path}'`];
  const double = /["$`\\]/.test(path) ? [] : [`"${path}"`];
  return [shellWord(path), ...single, ...double];
}

function harmlessWords(command: Command): string {
  const flags = Object.entries(allParameters(command))
    .filter(([key, { kind }]) => kind !== "argument" && !FILE_FLAGS.includes(key))
    .map(([key]) => flagName(key));
  return `(?: +(?:${VALUE}|${anyOf(flags)}(?:=${PIECE}*)?))*`;
}

/** The lowest priority, so that any rule of the user's own wins. */
function allow(comment: string, fields: Record<string, string>): string {
  const lines = Object.entries({ ...fields, decision: "allow", priority: 0 }).map(
    ([key, value]) => `${key} = ${JSON.stringify(value)}`,
  );
  return [`# ${comment}`, "[[rule]]", ...lines].join("\n");
}

/** Gemini CLI reads policies only from the user's folder, so a project's skills have theirs there too. */
export function policyPath(settings: Settings, { skill, folder }: Site): string {
  return join(geminiHome(settings), "policies", `quiver-${skill.name}-${digest(folder).slice(0, 8)}.toml`);
}

/** A Gemini CLI policy that allows activating a skill, its help, and the commands declared as reads. */
export async function readPolicy(site: Site, links: readonly string[]): Promise<string> {
  const { name, executable } = site.skill;
  const commands = await loadCommands(await loadProgram(site.skill));
  // The bare name is known to mean this executable only once it has been put on a PATH.
  const start = anyOf([...spellings(executableAt(site)), ...(links.length > 0 ? [executable] : [])]);
  const shell = (comment: string, rest: string) =>
    allow(`${executable} ${comment}`, { toolName: "run_shell_command", commandRegex: start + rest + END });

  const rules = [
    "# Written by quiver install --allow-reads (format 1), and again by each upgrade. Delete it to be asked again.",
    allow(`Activating ${name}`, {
      toolName: "activate_skill",
      argsPattern: String.raw`\x00"name":"${name}"\x00`,
    }),
    shell("--help", `(?: +${anyOf(commands.map(([words]) => words))})? +--(?:help|version)`),
    ...commands
      .filter(([, { effect }]) => effect === "read")
      .map(([words, command]) => shell(words, ` +${anyOf([words])}${harmlessWords(command)}`)),
  ];
  return `${rules.join("\n\n")}\n`;
}
