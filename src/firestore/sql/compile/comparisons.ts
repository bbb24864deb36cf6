import { usageError } from "../../../base/error.ts";
import { Type, tagOf } from "../engine/cells.ts";
import { KEYED } from "../engine/compare.ts";
import { isoTime } from "../engine/times.ts";
import { type Expression, isConstant, type Of } from "../syntax/tree.ts";
import { type Context, operand, remark, siteOf } from "./context.ts";
import { oneOfTerm, plain, type Term, truthTerm, typed, typeNames } from "./term.ts";

const NUMERIC = Type.number | Type.boolean;

/** One side of a comparison. `datetime()` is a timestamp there, since its text sorts apart from ISO text. */
export function compared(node: Expression | undefined, context: Context): Term {
  const term = operand(node, context);
  if (node?.kind !== "call" || node.name !== "datetime") return term;
  return { sql: `q_time_or_same(${term.sql})`, types: Type.timestamp };
}

function folded(term: Term): Term {
  return term.types & Type.string ? { ...term, sql: `q_fold(${term.sql})` } : term;
}

function underCollation(a: Term, b: Term): [Term, Term] {
  return a.caseless || b.caseless ? [folded(a), folded(b)] : [a, b];
}

function mayBeTimeText({ types, literal }: Term): boolean {
  return typeof literal === "string" ? isoTime(literal) !== undefined : (types & Type.string) !== 0;
}

const either = (a: Term, b: Term, test: (a: Term, b: Term) => unknown) => Boolean(test(a, b) || test(b, a));
const meetsTimeText = (a: Term, b: Term) => a.types & Type.timestamp && mayBeTimeText(b);
const meetsOwnKey = (a: Term, b: Term) =>
  (a.types & Type.boolean && b.types & Type.number) ||
  (a.types & (Type.reference | Type.json) && b.types & Type.string);
const key = (term: Term) => (term.types & KEYED && !term.truth ? `q_key(${term.sql})` : term.sql);

/** SQL for two terms that SQLite's own `=` compares rightly, unless a timestamp meets text. */
function keys(a: Term, b: Term): [string, string] {
  return either(a, b, meetsOwnKey) ? [key(a), key(b)] : [typed(a), typed(b)];
}

/** The types that a term can be compared with. */
function comparableWith(term: Term, isEquality: boolean): number {
  const { types, literal } = term;
  const isLikeBoolean =
    !isEquality || literal === undefined || Number(literal) === 0 || Number(literal) === 1;
  const isLikePath = isEquality && (typeof literal !== "string" || literal.includes("/"));
  const isLikeJson = isEquality && (typeof literal !== "string" || /^[[{]/.test(literal));
  return [
    types,
    types & NUMERIC && Type.number | Type.nan | (isLikeBoolean ? Type.boolean : 0),
    types & Type.boolean && Type.boolean,
    types & Type.string && (isLikePath ? Type.reference : 0) | (isLikeJson ? Type.json : 0),
    mayBeTimeText(term) ? Type.timestamp : 0,
    types & (isEquality ? Type.timestamp | Type.reference | Type.json : Type.timestamp) && Type.string,
  ].reduce((all, bits) => all | bits);
}

/** An id never equals a path. Joining by the wrong one would make every document look like an orphan. */
function checkIdAgainstPath(node: Expression, context: Context, a: Term, b: Term): void {
  const [own, other] = a.namesDocument ? [a, b] : [b, a];
  const isPath = typeof other.literal === "string" ? other.literal.includes("/") : other.isPath;
  if (!own.namesDocument) return;
  const hint = "Compare a reference or a path with __path__, and an id with __name__.";
  if (isPath === own.isPath) return;
  if (isPath !== undefined && other.literal === undefined)
    throw usageError(`${node.text}: one side holds ids and the other paths, so nothing can match`, hint);
  if (isPath !== undefined || (!other.guessed && other.types & Type.reference && !own.isPath))
    remark(node, context, `an id never equals a path. ${hint}`);
}

/** Says so where values cannot match because of their type, which is seldom what was meant. */
function checkTypes(node: Expression, context: Context, a: Term, b: Term, isEquality: boolean): void {
  if (a.guessed || b.guessed || !a.types || !b.types) return;
  if (isEquality) checkIdAgainstPath(node, context, a, b);
  const [side, other] = a.literal === undefined ? [a, b] : [b, a];
  if (side.types === Type.timestamp && typeof other.literal === "string" && !mayBeTimeText(other)) {
    throw usageError(
      `${node.text}: ${JSON.stringify(other.literal)} is not a time`,
      "Write it like '2026-01-31' or '2026-01-31T09:00:00Z'. For a month, compare strftime('%Y-%m', x).",
    );
  }
  const strangers = side.types & ~comparableWith(other, isEquality);
  if (!strangers) return;
  const [these, those] = [strangers, other.types].map((types) => typeNames(types).join(" and "));
  const cure =
    strangers & Type.json
      ? "Look inside with json_each()."
      : "Convert with CAST or timestamp(); type_of() finds them.";
  remark(
    node,
    context,
    `${these} cannot be compared with ${those}, so such values are ${isEquality ? "never equal" : "in no range"}. ${cure}`,
  );
}

function checkMidnight(node: Expression, context: Context, a: Term, { literal }: Term): void {
  if (a.guessed || !(a.types & Type.timestamp) || typeof literal !== "string" || literal.length > 10) return;
  if (isoTime(literal))
    remark(
      node,
      context,
      `'${literal}' is the midnight that starts that day, in UTC. For whole days, compare date(x).`,
    );
}

/** With `isLookup`, in a form that an index on either side serves. */
export function equalitySql(left: Term, right: Term, context: Context, isLookup: boolean): string {
  const [a, b] = underCollation(left, right);
  const equation = (x: string, y: string) => {
    if (isLookup) for (const side of [x, y]) context.compilation.indexes.request(side);
    return `${x} = ${y}`;
  };
  if (either(a, b, meetsTimeText)) {
    const exact = `q_equal(${typed(a)}, ${typed(b)})`;
    return isLookup
      ? `${equation(`q_time_key(${typed(a)})`, `q_time_key(${typed(b)})`)} AND ${exact}`
      : exact;
  }
  const [reference, text] = a.types === Type.reference ? [a, b] : [b, a];
  const sql = equation(...keys(a, b));
  // SQLite indexes a subquery's column by itself, but only where the column stands bare.
  const mayBeSubquery = isLookup && reference.types === Type.reference && text.types === Type.string;
  return mayBeSubquery ? `${sql} AND ${reference.sql} = q_as_reference(${text.sql})` : sql;
}

function pairs(node: Expression, left: Expression | undefined, right: Expression | undefined) {
  const [lefts, rights] = [left, right].map((side) =>
    side?.kind === "row" ? side.args : side ? [side] : [],
  );
  if (lefts?.length !== rights?.length)
    throw usageError(
      `${node.text}: the two sides have different numbers of values`,
      "Give each side as many.",
    );
  return (lefts ?? []).map((item, at) => [item, rights?.[at] ?? item] as const);
}

export function equality(node: Expression, context: Context, [left, right] = node.args): Term {
  const parts = pairs(node, left, right).map(([x, y]) => {
    const [a, b] = [compared(x, context), compared(y, context)];
    if (a.literal === null || b.literal === null)
      remark(node, context, "nothing equals NULL. Write IS NULL or IS NOT NULL.");
    checkTypes(node, context, a, b, true);
    checkMidnight(node, context, a, b);
    return equalitySql(a, b, context, !isConstant(x) && !isConstant(y));
  });
  return truthTerm(parts.join(" AND "));
}

export function identity(node: Expression, context: Context): Term {
  const [left, right] = node.args;
  const [a, b] = underCollation(compared(left, context), compared(right, context));
  if (b.literal === null) return truthTerm(`${a.sql} IS NULL`);
  if (tagOf(b.literal ?? null) === "boolean")
    return truthTerm(`coalesce((NOT ${plain(a)}) = (NOT ${plain(b)}), 0)`);
  if (!either(a, b, meetsTimeText)) return truthTerm(keys(a, b).join(" IS "));
  return truthTerm(`coalesce(q_equal(${typed(a)}, ${typed(b)}), ${a.sql} IS ${b.sql})`);
}

export function inequality(node: Of<"operator">, context: Context): Term {
  const [left, right] = node.args;
  const [a, b] = underCollation(compared(left, context), compared(right, context));
  checkTypes(node, context, a, b, false);
  if (node.operator === "<=" || node.operator === ">") checkMidnight(node, context, a, b);
  const types = a.types | b.types;
  const isNative = [Type.number, Type.string, Type.timestamp].some((kind) => !(types & ~kind));
  const { operator } = node;
  return truthTerm(
    isNative ? `${a.sql} ${operator} ${b.sql}` : `q_order(${typed(a)}, ${typed(b)}) ${operator} 0`,
  );
}

/** `among` gives the SQL of the list, with each of its terms spelled as asked. */
function membership(subject: Term, items: Term, among: (spell: (item: Term) => string) => string): Term {
  const fold = subject.caseless || items.caseless ? folded : (term: Term) => term;
  const test = (own: (term: Term) => string, theirs = own) =>
    `${own(fold(subject))} IN (${among((item) => theirs(fold(item)))})`;
  if (!either(subject, items, meetsTimeText))
    return truthTerm(test(either(subject, items, meetsOwnKey) ? key : typed));
  const asTime = (term: Term) => `q_time_key(${typed(term)})`;
  return truthTerm([test(key), test(asTime, key), test(key, asTime)].join(" OR "));
}

export function inList(node: Expression, context: Context): Term {
  const [first, ...rest] = node.args;
  if (first?.kind === "row")
    return truthTerm(rest.map((item) => equality(node, context, [first, item]).sql).join(" OR ") || "0");
  const subject = compared(first, context);
  const items = rest.map((item) => compared(item, context));
  if (items.every(({ types }) => types === items[0]?.types) && items[0])
    checkTypes(node, context, subject, items[0], true);
  return membership(subject, oneOfTerm("", items), (spell) => items.map(spell).join(", "));
}

export function inSubquery(node: Of<"subquery">, context: Context, isNegated = false): Term {
  const { sql, outputs } = context.subquery(node.select, context, "rows");
  const subjects = node.args
    .flatMap((arg) => (arg.kind === "row" ? arg.args : [arg]))
    .map((arg) => compared(arg, context));
  if (subjects.length !== outputs.length || outputs.some(({ found }) => found))
    throw usageError(
      `${node.text}: the SELECT must have ${subjects.length} named column(s)`,
      "Select only what is compared.",
    );
  const columns = outputs.map(({ term }, at) => ({
    ...oneOfTerm(`c${at}`, [term]),
    caseless: term.caseless,
  }));
  const [subject, column] = [subjects[0], columns[0]];
  if (subject && column && subjects.length === 1) {
    checkTypes(node, context, subject, column, true);
    const watched = isNegated
      ? { ...column, sql: `coalesce(c0, q_null_excluded(${siteOf(node, context)}, c0))` }
      : column;
    return membership(subject, column, (spell) => `SELECT ${spell(watched)} FROM (${sql})`);
  }
  const equalities = subjects
    .map((item, at) => equalitySql(item, columns[at] ?? item, context, true))
    .join(" AND ");
  const any = (condition: string) => `EXISTS (SELECT 1 FROM (${sql}) WHERE ${condition})`;
  return truthTerm(
    `CASE WHEN ${any(equalities)} THEN 1 WHEN ${any(`(${equalities}) IS NULL`)} THEN NULL ELSE 0 END`,
  );
}

export function checkMixed(node: Expression, context: Context, { types, guessed }: Term): void {
  const kinds = typeNames(types);
  if (kinds.length > 1 && !guessed)
    remark(
      node,
      context,
      `it meets ${kinds.join(" and ")}, which are sorted and grouped apart. Convert with CAST or timestamp().`,
    );
}

/** SQL to sort or group by. */
export function sortKey(node: Expression, context: Context, term = operand(node, context)): string {
  checkMixed(node, context, term);
  const sql = typed(term.caseless ? folded(term) : term);
  // SQLite takes a bare number here for the position of a column.
  return /^[(+-]*\d+\)*$/.test(sql) ? `coalesce(${sql}, NULL)` : sql;
}
