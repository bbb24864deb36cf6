import { CommanderError, Option, Command as Parser } from "commander";
import { usageError, within } from "../base/error.ts";
import { didYouMean } from "../base/nearest.ts";
import { flagName, type InputOf, type Parameter, type Parameters } from "./parameter.ts";

/** What was typed for each parameter, by key, before any of it is interpreted. */
export type RawArguments = Record<string, unknown> & { [FLAG_ORDER]?: string[] };

export const FLAG_ORDER = Symbol("the keys of the repeated flags, in the order typed");

function optionFor(key: string, { kind, repeats }: Parameter, order: string[]): Option {
  const option = new Option(kind === "toggle" ? flagName(key) : `${flagName(key)} <value>`);
  // `--no-undo` is a toggle of its own here, not the negation of an `--undo`.
  option.negate = false;
  const collect = (value: string, earlier: string[]) => {
    order.push(key);
    return [...earlier, value];
  };
  if (repeats) option.argParser(collect).default([]);
  return option;
}

/** Commander learns only the flags that were typed, which spares a short call setting up all the others. */
function parseFlags(flags: [string, Parameter][], argv: string[], helpHint: string) {
  const order: string[] = [];
  const given = new Set(argv.filter((word) => word.startsWith("-")).map((word) => word.split("=", 1)[0]));
  const typed: RawArguments = { [FLAG_ORDER]: order };
  if (given.size === 0) return { typed, operands: [...argv], unknown: [] };

  const parser = new Parser()
    .helpOption(false)
    .exitOverride()
    .configureOutput({ outputError() {} })
    .option("-h, --help");
  for (const [key, parameter] of flags) {
    if (given.has(flagName(key))) parser.addOption(optionFor(key, parameter, order));
  }
  try {
    return { ...parser.parseOptions(argv), typed: Object.assign(typed, parser.opts()) };
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    throw usageError(`${argv.at(-1)} needs a value`, helpHint);
  }
}

/** The flag that took another for its value, as in `--into $UNSET --dry-run`. With `=`, that is meant. */
function flagLeftBare(flags: [string, Parameter][], typed: RawArguments, argv: string[]): string | undefined {
  for (const [key, values] of Object.entries(typed)) {
    for (const value of [values].flat()) {
      if (typeof value !== "string" || !value.startsWith("--")) continue;
      const isFlag = flags.some(([other]) => flagName(other) === value);
      if (isFlag && !argv.includes(`${flagName(key)}=${value}`)) return flagName(key);
    }
  }
  return undefined;
}

/** Sorts words into parameters. Returns undefined where they ask for help. `title` is `fs-data get`. */
export function splitArguments(
  title: string,
  parameters: Parameters,
  argv: string[],
): RawArguments | undefined {
  const helpHint = `Run: ${title} --help`;
  const entries = Object.entries(parameters);
  const flags = entries.filter(([, { kind }]) => kind !== "argument");
  const { typed, ...words } = parseFlags(flags, argv, helpHint);
  if (typed.help) return undefined;

  const bare = flagLeftBare(flags, typed, argv);
  if (bare) throw usageError(`${bare} needs a value`, helpHint);

  const unknown = words.unknown[0]?.split("=")[0];
  if (unknown !== undefined) {
    const names = flags.map(([key]) => flagName(key));
    if (names.includes(unknown)) throw usageError(`${unknown} takes no value`, helpHint);
    const advice = /^--[\w-]+$/.test(unknown)
      ? didYouMean(unknown, names)
      : "Put -- before text that starts with a dash. ";
    throw usageError(`unknown flag ${unknown}`, advice + helpHint);
  }
  for (const [key, { kind, repeats, required, placeholder }] of entries) {
    const missing = kind === "argument" ? words.operands.length === 0 : typed[key] === undefined;
    if (required && missing) {
      throw usageError(`${kind === "argument" ? placeholder : flagName(key)} is missing`, helpHint);
    }
    if (kind === "argument") typed[key] = repeats ? words.operands.splice(0) : words.operands.shift();
  }
  if (words.operands.length > 0) {
    const hint = `Put quotes around a value that holds spaces. ${helpHint}`;
    throw usageError(`unexpected argument ${JSON.stringify(words.operands[0])}`, hint);
  }
  return typed;
}

/** Parses each parameter's value. This is where `@file` and `-` are read. */
export function interpret<P extends Parameters>(parameters: P, typed: RawArguments): InputOf<P>;
export function interpret(parameters: Parameters, typed: RawArguments): Record<string, unknown> {
  const values = Object.entries(parameters).map(([key, { kind, placeholder, read }]) => {
    const words = [typed[key] ?? []].flat().map((word) => String(word));
    return [key, within(kind === "argument" ? placeholder : flagName(key), () => read(words))];
  });
  return Object.fromEntries(values);
}
