import type { Runtime } from "../state/runtime.ts";
import type { InputOf, Parameters } from "./parameter.ts";

export const FORMATS = ["json", "pretty", "table", "csv"] as const;
export type Format = (typeof FORMATS)[number];

/**
 * The most that a command can do.
 * - `read`: changes nothing and starts no paid work.
 * - `local`: changes only files or state on this machine.
 * - `paid`: spends tokens, and leaves nothing behind remotely.
 * - `write`: changes something remote. Read-only mode refuses it.
 */
export type Effect = "read" | "local" | "paid" | "write";

/** A record of a list that knows how to go on from just after itself. */
export class Entry {
  readonly record: object;
  readonly cursor: () => string;

  constructor(record: object, cursor: () => string) {
    this.record = record;
    this.cursor = cursor;
  }
}

/** Yielded before any record, it decides a table's columns. Otherwise they come in the order first seen. */
export class ColumnOrder {
  /** From the keys that the records had to the columns, which may be more. */
  readonly arrange: (keys: string[]) => string[];

  constructor(arrange: (keys: string[]) => string[]) {
    this.arrange = arrange;
  }
}

/** A record prints as a line of JSON, a string as prose without control characters, bytes as they are. */
export type Output = object | Entry | ColumnOrder | string | Uint8Array;

/** What a list command with its own cursors should fetch. */
export interface Page {
  cursor: string | undefined;
  /** One more than will be printed, which shows whether the list goes on. Undefined means all. */
  fetch: number | undefined;
}

export interface Context extends Runtime {
  /** `--force`: output files may be replaced. */
  readonly force: boolean;
  /** The file that the common `--out` names, for a command that puts other files beside it. */
  readonly out: string | undefined;
  /** How records will be printed, for a command whose one record would make a poor table. */
  readonly format: Format;
  readonly page: Page;
  /** The key of each repeated flag as it was typed, for a command to which their order matters. */
  readonly flagOrder: readonly string[];
}

export interface Declaration<P extends Parameters> {
  summary: string;
  /** More for `--help` and the reference: behaviour, output, limits. */
  details?: string;
  effect: Effect;
  /** A toggle with which a `write` reaches no server, so that the read-only guard lets it run. */
  offlineWith?: string;
  /**
   * Puts the output under the list budget, with `--limit`, `--all` and `--cursor`. With `counted` the
   * command yields the whole list and the cursor skips what was printed. With `resumable` it reads
   * `context.page` and yields an Entry for each record.
   */
  list?: "counted" | "resumable";
  /** Never elide a huge value. Only reads elide in any case: other results cannot be asked for again. */
  whole?: boolean;
  /** It keeps working while stdout is full, and is asked for its next output once there is room. */
  duplex?: boolean;
  /** It prints records as things happen, for as long as it is left to run. */
  endless?: boolean;
  /** Declaring a common flag (`out`, `format`, `force`, `timeout`) gives it this command's own meaning. */
  input: P;
  /** Command lines without the executable's name. Tests check that each parses. */
  examples: readonly [string, ...string[]];
  run(input: InputOf<P>, context: Context): AsyncIterable<Output>;
}

export type Command = Declaration<Parameters>;

/** Declares a command. Its parser, help, reference page and read-only guard all come from this. */
export function command<P extends Parameters>(declaration: Declaration<P>): Declaration<P> {
  return declaration;
}

export interface Program {
  name: string;
  summary: string;
  /** By name, which may be two words (`sessions list`). Only the one that is called gets loaded. */
  commands: Record<string, () => Promise<{ default: Command }>>;
  /** Turns a command line that starts with a flag into one that starts with a command. */
  flagForm?(argv: string[]): Promise<string[]>;
}

export async function loadCommands(program: Program): Promise<[string, Command][]> {
  const entries = Object.entries(program.commands);
  return Promise.all(entries.map(async ([name, load]) => [name, (await load()).default]));
}
