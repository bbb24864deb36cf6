import type { Engine } from "../engine/engine.ts";
import type { Table } from "../engine/table.ts";
import type { Core, Expression, Select, Source } from "../syntax/tree.ts";
import type { Indexes } from "./indexes.ts";
import type { FieldTest, Output, Scope } from "./scope.ts";
import type { Term } from "./term.ts";

export interface CompiledSelect {
  sql: string;
  /** Its columns, which the SQL names `c0`, `c1` and so on. */
  outputs: Output[];
  /** The collections whose fields a `*` passes on. */
  tables: Table[];
}

/** What all parts of one statement's compilation share. */
export interface Compilation {
  engine: Engine;
  /** The table behind each source that is a collection. */
  tables: Map<Source, Table>;
  /** What Firestore has counted, for each SELECT that only counts. */
  counts: Map<Core, number>;
  has: FieldTest;
  indexes: Indexes;
  remarks: Map<string, string>;
}

/** Where an expression stands. */
export interface Context {
  compilation: Compilation;
  scope: Scope;
  /** Whether a name may stand for a result column, and whether an aggregate of that name beats a field. */
  aliases?: "last" | "first";
  /** Its value will be written, so one that cannot be converted is an error. */
  strict?: boolean;
  /** Its value is assigned as it is, so it may be `remove()`, and a NULL that was asked for is marked. */
  assigned?: boolean;
  compile(node: Expression, context: Context): Term;
  subquery(select: Select, context: Context, form: "rows" | "exists"): CompiledSelect;
}

/** A part of an expression, whose value is not assigned as it is. */
export function operand(node: Expression | undefined, context: Context): Term {
  const absent: Expression = { kind: "literal", value: null, args: [], text: "NULL" };
  return context.compile(node ?? absent, { ...context, assigned: false });
}

/** Registers a place where a value can fail to convert, and returns its number. */
export function siteOf({ text }: Expression, { compilation, strict = false }: Context): number {
  const { sites } = compilation.engine;
  const site = { text: text.length > 100 ? `${text.slice(0, 100).toWellFormed()}…` : text, strict };
  // An index on an expression is used only where the SQL is the same, this number included.
  const known = sites.findIndex((other) => other.text === site.text && other.strict === strict);
  return known < 0 ? sites.push(site) - 1 : known;
}

export function remark({ text }: Expression, { compilation }: Context, message: string): void {
  if (!compilation.remarks.has(text))
    compilation.remarks.set(text, `${text.slice(0, 100).toWellFormed()}: ${message}`);
}

/** A condition that always holds, and now and then lets the engine check the time. `column` ties it to a loop. */
export function tick(column = "", everyRow = false): string {
  const call = `q_tick(${column && `typeof(${column})`})`;
  return everyRow ? call : `(random() & 15 OR ${call})`;
}
