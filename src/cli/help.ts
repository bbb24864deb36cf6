import { type Command, type Effect, loadCommands, type Program } from "./command.ts";
import { inheritedFlags } from "./common-flags.ts";
import { type Parameter, type Parameters, spelling } from "./parameter.ts";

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

function columns(heading: string, rows: [string, string][]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.length === 0
    ? ""
    : [heading, ...rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`)].join("\n");
}

function parameterColumns(heading: string, parameters: Parameters): string {
  const entries = Object.entries(parameters);
  return columns(
    heading,
    entries.map(([key, parameter]) => [spelling(key, parameter), describeParameter(parameter)]),
  );
}

function examples(program: Program, lines: readonly string[]): string {
  return ["Examples:", ...lines.map((line) => `  ${program.name} ${line}`)].join("\n");
}

function page(...sections: (string | undefined)[]): string {
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}

export function commandHelp(program: Program, name: string, command: Command): string {
  return page(
    `Usage: ${usageLine(`${program.name} ${name}`, command)}`,
    `${command.summary}. ${EFFECTS[command.effect]}`,
    command.details,
    parameterColumns("Input:", command.input),
    parameterColumns("Common flags:", inheritedFlags(command)),
    examples(program, command.examples),
  );
}

/** The list of commands: all of them, or those of a `group` such as `sessions`. */
export async function programHelp(program: Program, group?: string): Promise<string> {
  const commands = (await loadCommands(program)).filter(([name]) => !group || name.startsWith(`${group} `));
  return page(
    `Usage: ${program.name} COMMAND [flags]`,
    `${program.summary}.`,
    columns(
      "Commands:",
      commands.map(([name, { summary }]) => [name, summary]),
    ),
    examples(
      program,
      commands.slice(0, 3).map(([, command]) => command.examples[0]),
    ),
    `Run ${program.name} COMMAND --help for its flags.\n${EXIT_CODES}`,
  );
}
