import { DryRun } from "../base/dry-run.ts";
import { Exit, QuiverError, usageError } from "../base/error.ts";
import { STDIN } from "../base/files/input-file.ts";
import { OutputFile } from "../base/files/output-file.ts";
import { assertWritable } from "../state/runtime.ts";
import type { Settings } from "../state/settings.ts";
import { DEFAULT_CHARACTERS, DEFAULT_RECORDS, elideToFit, LISTED_RECORD_CHARACTERS } from "./budget.ts";
import { isForPeople, preferredFormat } from "./chosen-format.ts";
import {
  ColumnOrder,
  type Command,
  type Context,
  Entry,
  FORMATS,
  type Format,
  type Output,
} from "./command.ts";
import { commonFlags, listFlags } from "./common-flags.ts";
import { FLAG_ORDER, interpret, type RawArguments } from "./parse.ts";
import { Printer } from "./printer.ts";
import type { Reporter } from "./reporter.ts";
import { screenOf } from "./screen.ts";
import { UnsavedOutput } from "./unsaved-output.ts";

export interface Host {
  settings: Settings;
  reporter: Reporter;
  /** Starts catching Ctrl-C. Until then it ends the process at once, as it should while we wait on stdin. */
  catchInterrupts(): AbortSignal;
}

interface Budget {
  /** Records to pass over, for a counted list's cursor. */
  skip: number;
  records: number;
  characters: number;
  /** Characters in one record before its largest values are elided. */
  recordCharacters: number;
}

const UNLIMITED = Number.POSITIVE_INFINITY;

function defaultFormat(command: Command, out: string | undefined, settings: Settings): Format {
  const preferred = out === undefined && !("format" in command.input) ? preferredFormat(settings) : undefined;
  // A table waits for its last row.
  return preferred === "table" && (command.duplex || command.endless) ? "pretty" : (preferred ?? "json");
}

/** The common flags, but for those that the command has given a meaning of its own. */
function readCommonFlags(command: Command, typed: RawArguments, settings: Settings) {
  const inherited = Object.entries(typed).filter(([key]) => key === "force" || !(key in command.input));
  const flags = interpret({ ...commonFlags, ...listFlags }, Object.fromEntries(inherited));
  if (flags.all && flags.limit)
    throw usageError("--all and --limit contradict each other", "Give one of them.");
  if (flags.timeout === 0) throw usageError("--timeout: must be more than zero", "Write it like 30s.");
  const ownFormat = FORMATS.find((format) => format === typed.format);
  const byName = /\.csv$/i.test(flags.out ?? "") && !("format" in command.input) ? "csv" : undefined;
  return {
    ...flags,
    format: flags.format ?? ownFormat ?? byName ?? defaultFormat(command, flags.out, settings),
    out: flags.out === STDIN ? undefined : flags.out,
  };
}

function countedCursor(cursor: string | undefined): number {
  if (cursor === undefined || /^\d+$/.test(cursor)) return Number(cursor ?? 0);
  throw usageError("--cursor: not a cursor of this command", 'Copy it from the {"more":true} line.');
}

function budgetFor(command: Command, flags: ReturnType<typeof readCommonFlags>): Budget {
  const everything = flags.all || flags.out !== undefined;
  const capped = command.list !== undefined && !everything;
  const elides = command.effect === "read" && !command.whole && !everything && !flags.full;
  const recordCharacters = command.list ? LISTED_RECORD_CHARACTERS : DEFAULT_CHARACTERS;
  return {
    skip: command.list === "counted" ? countedCursor(flags.cursor) : 0,
    records: flags.limit ?? (capped ? DEFAULT_RECORDS : UNLIMITED),
    characters: capped && flags.limit === undefined ? DEFAULT_CHARACTERS : UNLIMITED,
    recordCharacters: elides ? recordCharacters : UNLIMITED,
  };
}

/** Prints outputs until they end or the budget does. Returns the cursor to go on from, if any remain. */
async function print(outputs: AsyncIterable<Output>, budget: Budget, printer: Printer) {
  let seen = 0;
  let characters = 0;
  let last: Entry | undefined;
  for await (const output of outputs) {
    if (typeof output === "string") printer.prose(output);
    else if (output instanceof Uint8Array) printer.write(output);
    else if (output instanceof ColumnOrder) printer.columnOrder = output;
    else if (++seen > budget.skip) {
      const whole = output instanceof Entry ? output.record : output;
      const record =
        budget.recordCharacters === UNLIMITED ? whole : elideToFit(whole, budget.recordCharacters);
      if (budget.characters !== UNLIMITED) characters += JSON.stringify(record).length;
      const printed = seen - budget.skip - 1;
      if (printed >= budget.records || (printed > 0 && characters > budget.characters)) {
        return last?.cursor() ?? String(seen - 1);
      }
      printer.record(record);
      last = output instanceof Entry ? output : undefined;
    }
    if (printer.drained) await printer.drained;
  }
  return undefined;
}

/** Runs one command: reads its input, applies the guard and the budget, and prints what it yields. */
export async function execute(
  title: string,
  command: Command,
  typed: RawArguments,
  host: Host,
): Promise<void> {
  const { settings, reporter } = host;
  const flags = readCommonFlags(command, typed, settings);
  const budget = budgetFor(command, flags);
  const input = interpret(command.input, typed);
  const context: Context = {
    settings,
    signal: host.catchInterrupts(),
    timeoutMs: flags.timeout,
    dryRun: flags.dryRun,
    force: flags.force,
    out: flags.out,
    format: flags.format,
    page: { cursor: flags.cursor, fetch: budget.records === UNLIMITED ? undefined : budget.records + 1 },
    flagOrder: typed[FLAG_ORDER] ?? [],
    notice: (notice) => reporter.line({ notice }),
    progress: (status, progress) => reporter.progress(status, progress),
  };
  const isOffline = command.offlineWith !== undefined && input[command.offlineWith] === true;
  if (command.effect === "write" && !isOffline) assertWritable(context, title);
  if (command.effect === "read" && (typed.out ?? STDIN) !== STDIN && settings.env.CODEX_THREAD_ID) {
    (await import("../state/codex-reads.ts")).assertCodexWasAsked(settings);
  }

  const file = flags.out === undefined || flags.dryRun ? undefined : new OutputFile(flags.out, flags);
  const screen = !file && isForPeople(flags.format) ? screenOf("stdout", settings.env) : undefined;
  const layout = screen && { screen, full: flags.full };
  const printer = new Printer(flags.format, reporter, { file, duplex: command.duplex, layout });
  reporter.watchForSilence();
  const costly =
    (command.effect === "write" || command.effect === "paid") && !command.duplex && !flags.dryRun;
  const unsaved = costly ? new UnsavedOutput() : undefined;
  try {
    const outputs = command.run(input, context);
    const mayPreview = "yes" in input && input.yes === false;
    await printer.finish(await print(unsaved?.watch(outputs, mayPreview) ?? outputs, budget, printer));
  } catch (error) {
    if (error instanceof DryRun) {
      new Printer(flags.format === "pretty" || layout ? "pretty" : "json", reporter, { layout }).record({
        dryRun: true,
        ...error.request,
      });
      return;
    }
    try {
      // A partial result is a result: its file is kept. Any other failure leaves no file.
      if (error instanceof QuiverError && error.exit === Exit.partial) await printer.finish();
      else await printer.flush();
    } catch (failure) {
      throw unsaved?.explain(failure) ?? failure;
    }
    throw unsaved?.explain(error) ?? error;
  }
}
