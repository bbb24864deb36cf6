import { type Cell, FALSE, STORED_NULL, sqlLiteral, TRUE, Type, typeBitOf } from "../engine/cells.ts";

/** An expression compiled to SQL. */
export interface Term {
  sql: string;
  /** The types that it can have, as bits. They are known from the rows, which are read before compiling. */
  types: number;
  /** `sql` gives 1 or 0, as a comparison does, and stands for a boolean. */
  truth?: boolean;
  /** `types` are only those that cannot be ruled out. */
  guessed?: boolean;
  /** It is under COLLATE NOCASE. */
  caseless?: boolean;
  /** For a field: SQL that holds where its NULL is a stored null. */
  storedNull?: string;
  /** It is a field whose missing and null values DISTINCT or a compound has made one. */
  nullsMerged?: boolean;
  /** Whether all its values are paths or none is, where that is known. */
  isPath?: boolean;
  /** It is `__name__` or `__path__`. */
  namesDocument?: boolean;
  literal?: Cell;
}

export const NULL_TERM: Term = { sql: "NULL", types: 0 };

export const MISSING_TERM: Term = { ...NULL_TERM, storedNull: "0" };

export const truthTerm = (sql: string): Term => ({ sql: `(${sql})`, types: Type.boolean, truth: true });
export const unknownTerm = (sql: string): Term => ({ sql, types: Type.any, guessed: true });
export const literalTerm = (cell: Cell): Term => ({
  sql: sqlLiteral(cell),
  types: typeBitOf(cell),
  literal: cell,
});

/** A term whose value is that of one of `choices`. */
export function oneOfTerm(sql: string, choices: Term[]): Term {
  const types = choices.reduce((all, choice) => all | choice.types, 0);
  const { isPath, namesDocument } = (choices.length === 1 && choices[0]) || {};
  return { sql, types, guessed: choices.some(({ guessed }) => guessed), isPath, namesDocument };
}

export const isField = ({ storedNull, nullsMerged }: Term) =>
  storedNull !== undefined || nullsMerged === true;

/** SQL for the cell. */
export function typed({ sql, truth }: Term): string {
  return truth ? `CASE ${sql} WHEN 1 THEN ${sqlLiteral(TRUE)} WHEN 0 THEN ${sqlLiteral(FALSE)} END` : sql;
}

/** SQL for the cell, where a stored null differs from a missing field. */
export function typedOrStoredNull(term: Term): string {
  return term.storedNull ? `iif(${term.storedNull}, ${sqlLiteral(STORED_NULL)}, ${term.sql})` : typed(term);
}

/** SQL for the value as SQLite's own functions take it. */
export function plain({ sql, types, truth }: Term): string {
  return truth || !(types & ~Type.native) ? sql : `q_plain(${sql})`;
}

export function asText(term: Term): string {
  return term.types & ~Type.string ? `CAST(${plain(term)} AS TEXT)` : term.sql;
}

const TYPE_NAMES = [
  [Type.number, "numbers"],
  [Type.string, "text"],
  [Type.boolean, "booleans"],
  [Type.nan, "NaN"],
  [Type.timestamp, "timestamps"],
  [Type.bytes, "bytes"],
  [Type.reference, "references"],
  [Type.json, "maps or arrays"],
] as const;

export function typeNames(types: number): string[] {
  return TYPE_NAMES.filter(([bits]) => types & bits).map(([, name]) => name);
}
