import { usageError } from "../../../base/error.ts";
import { STORED_NULL, sqlLiteral, Type } from "../engine/cells.ts";
import { aliasedBy, contains, type Expression, isAggregate, type Of } from "../syntax/tree.ts";
import { asNumber, call, extraction } from "./calls.ts";
import { equality, identity, inequality, inList, inSubquery } from "./comparisons.ts";
import { type Context, operand, siteOf } from "./context.ts";
import { findField, qualifiedField, scopesOf, UnknownField } from "./scope.ts";
import {
  literalTerm,
  NULL_TERM,
  oneOfTerm,
  plain,
  type Term,
  truthTerm,
  typed,
  typedOrStoredNull,
} from "./term.ts";

const LONGEST_SQL = 8_000_000;

function column(node: Of<"column">, context: Context): Term {
  const { scope, compilation, aliases } = context;
  const qualified = qualifiedField(scope, node.path, compilation.has);
  if (qualified) return qualified;
  const aliased = aliases && scope.core && aliasedBy(node, scope.core);
  const result = () => aliased && operand(aliased, { ...context, aliases: undefined });
  // In HAVING total > 9 after sum(total) AS total, SQLite would take the field of whichever row came first.
  const preferred = aliases === "first" && aliased && contains(aliased, isAggregate) && result();
  if (preferred) return preferred;
  const scopes = scopesOf(scope);
  for (const { relations } of scopes) {
    const term = findField(relations, node.path, compilation.has) ?? result();
    if (term) return term;
  }
  const names = aliases && scope.core?.columns.flatMap((item) => (item.expression && item.alias) ?? []);
  throw new UnknownField(
    node.path,
    scopes.flatMap(({ relations }) => relations),
    names,
  );
}

function arithmetic(node: Of<"operator">, context: Context): Term {
  const { operator } = node;
  const terms = node.args.map((arg) => operand(arg, context));
  const [a, b] = terms.map((term) => asNumber(term, node, context));
  if (b === undefined && operator !== "-") return { sql: `(${operator} ${a})`, types: Type.number };
  const isDouble = terms.some(({ types }) => types === Type.double);
  if (isDouble || !"+-*/".includes(operator))
    return { sql: b === undefined ? `(- ${a})` : `(${a} ${operator} ${b})`, types: Type.number };
  // SQLite would turn an integer that overflows into a rounded double.
  const args = b === undefined ? `'*', -1, ${a}` : `'${operator}', ${a}, ${b}`;
  return { sql: `q_arithmetic(${siteOf(node, context)}, ${args})`, types: Type.number };
}

function operation(node: Of<"operator">, context: Context): Term {
  const terms = () => node.args.map((arg) => operand(arg, context));
  switch (node.operator) {
    case "AND":
    case "OR":
      return truthTerm(terms().map(plain).join(` ${node.operator} `));
    case "NOT": {
      const [inner] = node.args;
      const isMembership = inner?.kind === "subquery" && inner.form === "in";
      return truthTerm(
        `NOT ${plain(isMembership ? inSubquery(inner, context, true) : operand(inner, context))}`,
      );
    }
    case "=":
      return equality(node, context);
    case "IS":
      return identity(node, context);
    case "IN":
      return inList(node, context);
    case "<":
    case "<=":
    case ">":
    case ">=":
      return inequality(node, context);
    case "||":
      return { sql: `(${terms().map(plain).join(" || ")})`, types: Type.string };
    case "->":
    case "->>": {
      const [container = NULL_TERM, path = NULL_TERM] = terms();
      return extraction(container, path);
    }
    default:
      return arithmetic(node, context);
  }
}

function cast(node: Of<"cast">, context: Context): Term {
  const { type } = node;
  const term = operand(node.args[0], context);
  // The plus takes away the cast's affinity, so that a comparison converts nothing unasked.
  const to = (name: string, sql: string) => `(+CAST(${sql} AS ${name}))`;
  const site = siteOf(node, context);
  const number = `q_castable(${site}, ${typed(term)})`;
  if (/INT/.test(type)) return { sql: to("INTEGER", `q_whole(${site}, ${number})`), types: Type.integer };
  if (/CHAR|CLOB|TEXT|STRING/.test(type)) return { sql: to("TEXT", plain(term)), types: Type.string };
  if (/BLOB/.test(type)) return { sql: `q_bytes(${to("BLOB", plain(term))})`, types: Type.bytes };
  if (/REAL|FLOA|DOUB/.test(type)) return { sql: to("REAL", number), types: Type.double };
  if (/NUMERIC|DECIMAL/.test(type)) return { sql: to("NUMERIC", number), types: Type.number };
  throw usageError(
    `${node.text}: there is no cast to ${type}`,
    "Cast to INTEGER, REAL or TEXT. For the others use timestamp(x), date(x), reference(x), or a comparison for a boolean.",
  );
}

function subquery(node: Of<"subquery">, context: Context): Term {
  if (node.form === "in") return inSubquery(node, context);
  if (node.form === "exists")
    return truthTerm(`EXISTS (${context.subquery(node.select, context, "exists").sql})`);
  const { sql, outputs } = context.subquery(node.select, context, "rows");
  const terms = outputs.map(({ term }) => term);
  if (terms.length > 1)
    throw usageError(`${node.text}: a value is wanted, and it has several columns`, "Select one.");
  return oneOfTerm(`(${sql})`, terms);
}

function compileForm(node: Expression, context: Context): Term {
  switch (node.kind) {
    case "literal":
      return context.assigned && node.value === null
        ? { sql: sqlLiteral(STORED_NULL), types: 0 }
        : literalTerm(node.value);
    case "column": {
      const term = column(node, context);
      return context.assigned ? oneOfTerm(typedOrStoredNull(term), [term]) : term;
    }
    case "operator":
      return operation(node, context);
    case "call":
      return call(node, context);
    case "cast":
      return cast(node, context);
    case "subquery":
      return subquery(node, context);
    case "collate":
      if (!/^(NOCASE|BINARY)$/.test(node.collation))
        throw usageError(`there is no collation ${node.collation}`, "Use NOCASE, or compare rtrim(x).");
      return { ...operand(node.args[0], context), caseless: node.collation === "NOCASE" };
    case "row":
      throw usageError(
        `${node.text}: a list of values cannot stand here`,
        "Compare lists with = or IN only.",
      );
  }
}

export function compileExpression(node: Expression, context: Context): Term {
  const term = compileForm(node, context);
  // Some forms repeat their operands, so nesting them multiplies the text.
  if (term.sql.length > LONGEST_SQL) throw usageError("the statement is too complex", "Split it with WITH.");
  return term;
}
