import { type Command, type Effect, loadCommands, type Program } from "./command.ts";
import { inheritedFlags } from "./common-flags.ts";
import { type Parameter, type Parameters, spelling } from "./parameter.ts";
import type { Screen } from "./screen.ts";
import { hang } from "./text-width.ts";

export const EFFECTS: Record<Effect, string> = {
  read: "Changes nothing.",
  local: "Changes only files or state on this machine.",
  paid: "Makes paid calls.",
  write: "Makes remote changes; QUIVER_READ_ONLY=1 refuses it.",
};

const EXIT_CODES = `Exit codes: 0 done, 1 failed, 2 bad usage, 3 credentials or permission, 4 not found, 5 conflict,
6 try later, 7 blocked by a filter, 8 partly done, 9 refused by a guard.`;

export function usageLine(title: string, command: Command): string {
  const needed = Object.entries(command.input).filter(
    ([, { kind, required }]) => kind === "argument" || required,
  );
  return [title, ...needed.map(([key, parameter]) => spelling(key, parameter)), "[flags]"].join(" ");
}

export function describeParameter({ help, choices, repeats, kind }: Parameter): string {
  return `${help}${choices ? ` [${choices.join(", ")}]` : ""}${repeats && kind === "option" ? " (repeatable)" : ""}`;
}

/** Lines of prose that are longer than this are hard to follow, however wide the screen. */
const WIDEST_PROSE = 110;
const WIDEST_NAMES = 24;

function heading(text: string, screen: Screen | undefined): string {
  return screen?.paint("bold", text) ?? text;
}

/** On a screen, lines that were broken for the source's sake are joined, and broken again for its width. */
function prose(text: string | undefined, screen: Screen | undefined): string | undefined {
  if (!screen) return text;
  const width = Math.min(screen.width, WIDEST_PROSE);
  return text
    ?.replace(/(?<![.:\n])\n(?![\s-])/g, " ")
    .split("\n")
    .map((line) => hang(line, width, /^[\s-]/.test(line) ? "    " : ""))
    .join("\n");
}

function columns(title: string, rows: [string, string][], screen: Screen | undefined): string {
  if (rows.length === 0) return "";
  const room = screen ? Math.min(WIDEST_NAMES, screen.width / 3) : Number.POSITIVE_INFINITY;
  const width = Math.max(0, ...rows.map(([left]) => left.length).filter((length) => length <= room));
  const indent = " ".repeat(width + 4);
  const lines = rows.map(([left, right]) => {
    const gap = left.length > width ? `\n${indent}` : " ".repeat(width + 2 - left.length);
    return screen
      ? `  ${screen.paint("cyan", left)}${gap}${hang(right, screen.width, indent)}`
      : `  ${left}${gap}${right}`;
  });
  return [heading(title, screen), ...lines].join("\n");
}

function parameterColumns(title: string, parameters: Parameters, screen: Screen | undefined): string {
  const entries = Object.entries(parameters);
  return columns(
    title,
    entries.map(([key, parameter]) => [spelling(key, parameter), describeParameter(parameter)]),
    screen,
  );
}

/** Breaks a command between its words, with backslashes, so that it still runs when pasted. */
function commandLines(command: string, screen: Screen | undefined): string {
  if (!screen) return `  ${command}`;
  const lines: string[] = [];
  for (const word of command.match(/(?:--[\w-]+ (?!-))?(?:'[^']*'|"[^"]*"|\S)+/g) ?? []) {
    const last = lines.at(-1);
    if (last !== undefined && `${last} ${word} \\`.length <= screen.width)
      lines[lines.length - 1] += ` ${word}`;
    else lines.push(`${last === undefined ? "  " : "    "}${word}`);
  }
  return lines.join(" \\\n");
}

function examples(program: Program, lines: readonly string[], screen: Screen | undefined): string {
  const commands = lines.map((line) => commandLines(`${program.name} ${line}`, screen));
  return [heading("Examples:", screen), ...commands].join("\n");
}

function usage(line: string, screen: Screen | undefined): string {
  return `${heading("Usage:", screen)} ${screen ? hang(line, screen.width, "       ") : line}`;
}

function page(...sections: (string | undefined)[]): string {
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}

export function commandHelp(program: Program, name: string, command: Command, screen?: Screen): string {
  return page(
    usage(usageLine(`${program.name} ${name}`, command), screen),
    prose(`${command.summary}. ${EFFECTS[command.effect]}`, screen),
    prose(command.details, screen),
    parameterColumns("Input:", command.input, screen),
    parameterColumns("Common flags:", inheritedFlags(command), screen),
    examples(program, command.examples, screen),
  );
}

/** The list of commands: all of them, or those of a `group` such as `sessions`. */
export async function programHelp(program: Program, group?: string, screen?: Screen): Promise<string> {
  const commands = (await loadCommands(program)).filter(([name]) => !group || name.startsWith(`${group} `));
  return page(
    usage(`${program.name} COMMAND [flags]`, screen),
    prose(`${program.summary}.`, screen),
    columns(
      "Commands:",
      commands.map(([name, { summary }]) => [name, summary]),
      screen,
    ),
    examples(
      program,
      commands.slice(0, 3).map(([, command]) => command.examples[0]),
      screen,
    ),
    prose(`Run ${program.name} COMMAND --help for its flags.\n${EXIT_CODES}`, screen),
  );
}
