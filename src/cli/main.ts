import { Exit, QuiverError, usageError } from "../base/error.ts";
import { discardUnfinishedFiles } from "../base/files/output-file.ts";
import { didYouMean } from "../base/nearest.ts";
import { SECOND } from "../base/time.ts";
import { VERSION } from "../base/version.ts";
import { Settings } from "../state/settings.ts";
import { asksForSentences } from "./chosen-format.ts";
import type { Program } from "./command.ts";
import { allParameters } from "./common-flags.ts";
import { execute, type Host } from "./execute.ts";
import { splitArguments } from "./parse.ts";
import { Reporter } from "./reporter.ts";
import { screenOf } from "./screen.ts";
import { ClosedPipe, STDOUT, writeAll } from "./terminal.ts";

/** How long a command has to tidy up after Ctrl-C. */
const GRACE_MS = 5 * SECOND;

const isHelp = (word: string | undefined) => word === "--help" || word === "-h" || word === "help";

/** The command that a command line starts with, and the words after it. */
export function findCommand(program: Program, argv: string[]) {
  for (const length of [2, 1]) {
    const name = argv.slice(0, length).join(" ");
    const load = Object.hasOwn(program.commands, name) ? program.commands[name] : undefined;
    if (load) return { name, load, rest: argv.slice(length) };
  }
  return undefined;
}

async function explainCommands(program: Program, [first, second]: string[]): Promise<void> {
  const names = Object.keys(program.commands);
  const group = names.some((name) => name.startsWith(`${first} `)) ? first : undefined;
  const word = group ? second : first;
  if (word === undefined || isHelp(word)) {
    writeAll(
      STDOUT,
      await (await import("./help.ts")).programHelp(program, group, screenOf("stdout", process.env)),
    );
    return;
  }
  const hint = `Run: ${program.name} --help`;
  if (word.startsWith("-")) throw usageError(`the command must come before ${word.split("=")[0]}`, hint);
  const typed = group ? `${group} ${word}` : word;
  throw usageError(`unknown command ${JSON.stringify(typed)}`, didYouMean(typed, names) + hint);
}

async function dispatch(program: Program, given: string[], host: Host): Promise<void> {
  if (given[0] === "--version") return writeAll(STDOUT, `${program.name} ${VERSION}\n`);
  let argv = given;
  if (isHelp(given[0])) argv = [...given.slice(1), "--help"];
  else if (given[0]?.startsWith("-") && program.flagForm) argv = await program.flagForm(given);

  const found = findCommand(program, argv);
  if (!found) return explainCommands(program, argv);
  const command = (await found.load()).default;
  const title = `${program.name} ${found.name}`;
  const typed = splitArguments(title, allParameters(command), found.rest);
  if (typed) return execute(title, command, typed, host);
  const { commandHelp } = await import("./help.ts");
  writeAll(STDOUT, commandHelp(program, found.name, command, screenOf("stdout", process.env)));
}

/** Libraries write notices to the console, and those would break the JSON on both of our streams. */
function muteConsole(): void {
  const mute = () => {};
  console.log = console.info = console.debug = console.warn = console.error = mute;
}

/** Runs a program as this process, and ends the process. */
export async function main(program: Program): Promise<never> {
  muteConsole();
  const argv = process.argv.slice(2);
  const reporter = new Reporter(process.env, () => asksForSentences(argv, new Settings(process.env)));
  const end = (code: number): never => {
    discardUnfinishedFiles();
    process.exit(code);
  };
  const fail = (error: unknown): never => end(error instanceof ClosedPipe ? 0 : reporter.failure(error));

  const catchInterrupts = () => {
    const controller = new AbortController();
    const interrupt = () => {
      if (controller.signal.aborted) fail(controller.signal.reason);
      const hint = "Whatever was printed before this line is done. Run the command again for the rest.";
      controller.abort(
        new QuiverError({ exit: Exit.interrupted, code: "INTERRUPTED", message: "interrupted", hint }),
      );
      setTimeout(() => fail(controller.signal.reason), GRACE_MS);
    };
    process.on("SIGINT", interrupt);
    process.on("SIGTERM", interrupt);
    return controller.signal;
  };

  process.on("uncaughtException", fail);
  process.on("unhandledRejection", fail);
  try {
    await dispatch(program, argv, {
      settings: new Settings(process.env, (notice) => reporter.line({ notice })),
      reporter,
      catchInterrupts,
    });
  } catch (error) {
    fail(error);
  }
  return end(0);
}
