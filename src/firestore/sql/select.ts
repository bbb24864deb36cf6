import { usageError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import { decodeCursor, encodeCursor } from "../shared/cursor.ts";
import type { Cell } from "./engine/cells.ts";
import { type Blocking, Engine } from "./engine/engine.ts";
import type { Origin } from "./origins/origin.ts";
import { StatementRun } from "./run.ts";
import { parseStatement } from "./syntax/parser.ts";

const ROWS_PER_TURN = 2000;

/** Where a page starts, and the instants that make it a page of the same answer. */
type Position = [offset: number, now: string, readTime?: string | null];

export interface SelectOptions {
  /** Opens the documents, as they stood at a time if one is given. */
  open(readTime: string | undefined): Promise<Origin>;
  /** Whatever names those documents, to tie a cursor to them. */
  scope: unknown;
  cursor: string | undefined;
  /** The most rows that will be taken. */
  limit: number | undefined;
  blocking: Blocking;
}

export interface ResultRow {
  cells: Cell[];
  cursor(): string;
}

export interface Result {
  columns: string[];
  rows: AsyncIterable<ResultRow>;
}

/** A second column of one name becomes `name_2`. */
function distinctNames(names: string[]): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    let unique = name;
    for (let count = 2; taken.has(unique) || (unique !== name && names.includes(unique)); count++)
      unique = `${name}_${count}`;
    taken.add(unique);
    return unique;
  });
}

async function start(
  text: string,
  runtime: Runtime,
  options: Pick<SelectOptions, "open" | "scope" | "cursor">,
) {
  const statement = parseStatement(text);
  if (statement.verb !== "SELECT")
    throw usageError(
      `sql only reads, and this is ${statement.verb}`,
      "Give it to sql-write, which first shows what it would change.",
    );
  const scope = [text, options.scope];
  const [offset, now, readTime]: Position =
    options.cursor === undefined
      ? [0, new Date().toISOString()]
      : decodeCursor<Position>(options.cursor, scope);
  const origin = await options.open(readTime ?? undefined);
  const engine = new Engine(runtime, origin.root, now);
  const cursorAfter = (rows: number) => encodeCursor([offset + rows, now, origin.readTime], scope);
  return { origin, engine, offset, cursorAfter, run: new StatementRun(statement, engine, origin) };
}

/** What a SELECT would read. Only counts and a few single documents are read to find that out. */
export async function explainSelect(text: string, runtime: Runtime, options: SelectOptions): Promise<object> {
  const { origin, run } = await start(text, runtime, options);
  return run.explain().finally(() => origin.noticeReads());
}

/** Runs a SELECT. The rows are all computed before the first is given, so a failure never follows part of an answer. */
export async function runSelect(text: string, runtime: Runtime, options: SelectOptions): Promise<Result> {
  const { origin, engine, run, offset, cursorAfter } = await start(text, runtime, options);
  const { sql, outputs, setup } = await run.prepare().finally(() => origin.noticeReads());
  const names = outputs.map((_, at) => `c${at}`);
  const fill = `INSERT INTO result SELECT * FROM (${sql}) LIMIT ${options.limit ?? -1} OFFSET ${offset}`;
  options.blocking(() => engine.execute([...setup, `CREATE TABLE result (${names})`, fill]));
  engine.noticeRemarks();

  // The fields of `*` are those of the rows, whichever other documents were read to find them.
  const [filled = []] = engine.rows(`SELECT ${names.map((name) => `count(${name}) AS ${name}`)} FROM result`);
  const shown = outputs.flatMap(({ path, found }, at) =>
    found && !filled[at] ? [] : [{ name: path.join("."), at }],
  );
  async function* rows() {
    let count = 0;
    for (const cells of engine.rows(
      `SELECT ${shown.map(({ at }) => names[at])} FROM result ORDER BY rowid`,
    )) {
      const position = ++count;
      yield { cells, cursor: () => cursorAfter(position) };
      if (count % ROWS_PER_TURN > 0) continue;
      await new Promise(setImmediate);
      runtime.signal.throwIfAborted();
    }
  }
  return { columns: distinctNames(shown.map(({ name }) => name)), rows: rows() };
}
