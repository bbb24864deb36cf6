import { usageError } from "../../../base/error.ts";
import { didYouMean } from "../../../base/nearest.ts";
import { REMOVE, STORED_NULL, sqlLiteral, Type } from "../engine/cells.ts";
import {
  type Expression,
  isAggregate,
  isConstant,
  type Of,
  type Ordering,
  type Window,
} from "../syntax/tree.ts";
import { checkMixed, equalitySql, sortKey } from "./comparisons.ts";
import { type Context, operand, remark, siteOf, tick } from "./context.ts";
import {
  asText,
  literalTerm,
  NULL_TERM,
  oneOfTerm,
  plain,
  type Term,
  truthTerm,
  typed,
  unknownTerm,
} from "./term.ts";

type Call = Of<"call">;
type Compiler = (node: Call, context: Context) => Term;

export function orderingSql(key: string, { descending, nullsFirst }: Ordering): string {
  return `${key} ${descending ? "DESC" : "ASC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
}

function orderClause(orderBy: Ordering[], context: Context): string {
  const keys = orderBy.map((ordering) => orderingSql(sortKey(ordering.expression, context), ordering));
  return keys.length > 0 ? ` ORDER BY ${keys.join(", ")}` : "";
}

function wholeWindow(own: Window, context: Context, seen: string[] = []): Window {
  if (own.base === undefined) return own;
  const named = seen.includes(own.base) ? undefined : context.scope.core?.windows?.get(own.base);
  if (!named) throw usageError(`there is no window ${own.base}`, "Define it with WINDOW name AS (…).");
  const base = wholeWindow(named, context, [...seen, own.base]);
  return {
    partitionBy: [...base.partitionBy, ...own.partitionBy],
    orderBy: [...base.orderBy, ...own.orderBy],
    frame: own.frame || base.frame,
  };
}

function overClause(over: Window, context: Context): string {
  const { partitionBy, orderBy, frame } = wholeWindow(over, context);
  const [only] = orderBy;
  if (only && /^RANGE.*\d/.test(frame) && operand(only.expression, context).types & ~Type.number)
    throw usageError(
      `a frame of ${frame} needs an order by numbers`,
      "Order by julianday(x) for days, or by unixepoch(x).",
    );
  const keys = partitionBy.map((key) => sortKey(key, context)).join(", ");
  return ` OVER (${keys && `PARTITION BY ${keys}`}${orderClause(orderBy, context)} ${frame})`;
}

/** The call itself, with whatever an aggregate or a window adds. */
function callSql(node: Call, context: Context, args: string[]): string {
  const { name, distinct, orderBy = [], filter, over } = node;
  // A frame can take time by the square of the rows, in a loop of its own.
  const conditions = [
    ...(over?.frame && isAggregate(node) ? [tick()] : []),
    ...(filter ? [plain(operand(filter, context))] : []),
  ];
  return [
    `${name}(${distinct ? "DISTINCT " : ""}${args.join(", ")}${orderClause(orderBy, context)})`,
    conditions.length > 0 ? ` FILTER (WHERE ${conditions.join(" AND ")})` : "",
    over ? overClause(over, context) : "",
  ].join("");
}

const operands = ({ args }: Call, context: Context) => args.map((arg) => operand(arg, context));

function expectArguments(node: Call, least: number, most = least): void {
  if (node.args.length >= least && node.args.length <= most && !node.over && !node.filter) return;
  const count = least === most ? least : `${least} or more`;
  throw usageError(`${node.text}: wrong arguments to ${node.name}()`, `It takes ${count}, and no window.`);
}

/** SQL for a term as a number. Text that spells one is converted, and any other value is reported. */
export function asNumber(term: Term, node: Expression, context: Context): string {
  return term.truth || !(term.types & ~Type.number)
    ? term.sql
    : `(q_number(${siteOf(node, context)}, ${term.sql}) * 1)`;
}

const giving =
  (types: number): Compiler =>
  (node, context) => ({ sql: callSql(node, context, operands(node, context).map(plain)), types });

/** A function that would answer for a value's plain form, where another answers for the value. */
const misleading =
  (types: number, affected: number, message: string): Compiler =>
  (node, context) => {
    const { types: given, guessed } = operand(node.args[0], context);
    if (given & affected && !guessed) remark(node, context, message);
    return giving(types)(node, context);
  };

/** These give a blob for a blob, which must get its tag again. */
const slicing: Compiler = (node, context) => {
  const terms = operands(node, context);
  const sql = callSql(node, context, terms.map(plain));
  const mayBeBytes = node.args.length > 0 && (terms[0]?.types ?? 0) & Type.bytes;
  const types = node.name === "replace" ? Type.string | ((terms[0]?.types ?? 0) & Type.number) : Type.string;
  return mayBeBytes ? { ...unknownTerm(`q_bytes(${sql})`), types: types | Type.bytes } : { sql, types };
};

const numeric: Compiler = (node, context) => {
  const args = operands(node, context).map((term) => asNumber(term, node, context));
  return { sql: callSql(node, context, args), types: Type.number };
};

const extreme: Compiler = (node, context) => {
  const given = operands(node, context);
  const hasTime = given.length > 1 && given.some(({ types, guessed }) => types & Type.timestamp && !guessed);
  const terms = hasTime
    ? given.map((term) => ({
        ...unknownTerm(`q_time_or_same(${typed(term)})`),
        types: term.types | Type.timestamp,
      }))
    : given;
  const result = oneOfTerm(callSql(node, context, terms.map(typed)), terms);
  checkMixed(node, context, result);
  return result;
};

/** A window function that gives another row's value. The second argument counts rows. */
const fromOtherRow: Compiler = (node, context) => {
  const terms = operands(node, context);
  const args = terms.map((term, at) => (at === 1 ? plain(term) : typed(term)));
  return oneOfTerm(callSql(node, context, args), terms.toSpliced(1, 1));
};

const coalesce: Compiler = (node, context) => {
  expectArguments(node, 2, Number.POSITIVE_INFINITY);
  const terms = node.args.map((arg, at) =>
    at === node.args.length - 1 ? context.compile(arg, context) : operand(arg, context),
  );
  return oneOfTerm(`coalesce(${terms.map(typed).join(", ")})`, terms);
};

const choice: Compiler = (node, context) => {
  expectArguments(node, 2, Number.POSITIVE_INFINITY);
  const results: Term[] = [];
  const parts = node.args.map((arg, at) => {
    const isLast = at === node.args.length - 1;
    if (at % 2 === 0 && !isLast) return `WHEN ${plain(operand(arg, { ...context, strict: false }))}`;
    const result = context.compile(arg, context);
    results.push(result);
    return `${at % 2 === 0 ? "ELSE" : "THEN"} ${typed(result)}`;
  });
  return oneOfTerm(`CASE ${parts.join(" ")} END`, results);
};

const nullif: Compiler = (node, context) => {
  expectArguments(node, 2);
  const [a = NULL_TERM, b = NULL_TERM] = operands(node, context);
  const nothing = sqlLiteral(context.assigned ? STORED_NULL : null);
  return oneOfTerm(`iif(${equalitySql(a, b, context, false)}, ${nothing}, ${typed(a)})`, [a]);
};

const recase: Compiler = (node, context) => {
  expectArguments(node, 1);
  const term = operand(node.args[0], context);
  // A write that changes the case of a field must not turn its numbers and maps into text.
  if (context.assigned) return oneOfTerm(`q_${node.name}(${typed(term)})`, [term]);
  return { sql: `q_${node.name}(${asText(term)})`, types: Type.string };
};

const like: Compiler = (node, context) => {
  expectArguments(node, 2, 3);
  const [pattern, text, escaper = "''"] = operands(node, context).map(asText);
  return truthTerm(`q_like(${pattern}, ${text}, ${escaper})`);
};

const isNow = (term: Term) => typeof term.literal === "string" && term.literal.toLowerCase() === "now";

const dated =
  (types: number): Compiler =>
  (node, context) => {
    const now = literalTerm(context.compilation.engine.now);
    const timeAt = node.name === "strftime" ? 1 : 0;
    const terms = operands(node, context).map((term) => (isNow(term) ? now : term));
    if (terms.length === timeAt) terms.push(now);
    const [time = NULL_TERM, modifier] = terms.slice(timeAt);
    if (/^subsec/i.test(String(time.literal))) terms.splice(timeAt, 0, now);
    const site = siteOf(node, { ...context, strict: context.strict || isConstant(node) });
    const sql = callSql(node, context, terms.map(plain));
    return {
      sql: `coalesce(${sql}, q_no_date(${site}, ${modifier?.literal === null ? "NULL" : typed(time)}))`,
      types,
    };
  };

const converting =
  (types: number, most: number): Compiler =>
  (node, context) => {
    expectArguments(node, 1, most);
    const [given = NULL_TERM, unit = NULL_TERM] = operands(node, context);
    const term =
      types === Type.timestamp && isNow(given) ? literalTerm(context.compilation.engine.now) : given;
    const site = siteOf(node, { ...context, strict: context.strict || isConstant(node) });
    return { sql: `q_${node.name}(${site}, ${typed(term)}, ${unit.sql})`, types };
  };

const typeOf: Compiler = (node, context) => {
  expectArguments(node, 1);
  const term = operand(node.args[0], context);
  if (term.nullsMerged)
    throw usageError(
      `${node.text}: after DISTINCT or a compound, a missing field cannot be told from null`,
      "Call type_of() inside that SELECT.",
    );
  const nothing = term.storedNull ? `iif(${term.storedNull}, 'null', 'missing')` : "'null'";
  return { sql: `iif(${term.sql} IS NULL, ${nothing}, q_type(${typed(term)}))`, types: Type.string };
};

const remove: Compiler = (node, context) => {
  expectArguments(node, 0);
  if (context.assigned) return unknownTerm(sqlLiteral(REMOVE));
  throw usageError("remove() is no value to compute with", "Assign it, in sql-write: SET field = remove()");
};

export const containerSql = (term: Term) => `q_container(${typed(term)})`;

/** `container ->> path`, with the type of what lies there. */
export function extraction(container: Term, path: Term): Term {
  const found = `${containerSql(container)} -> ${plain(path)}`;
  return { ...unknownTerm(`q_from_json(${found})`), storedNull: `(${found}) = 'null'` };
}

/** A JSON function. `roles` has a letter for each argument, and repeats its last two: container, value or plain. */
const json =
  (roles: string, types: number = Type.any): Compiler =>
  (node, context) => {
    const args = operands(node, context).map((term, at) => {
      const role = roles[at < roles.length ? at : roles.length - 2 + ((at - roles.length) % 2)];
      return role === "c"
        ? containerSql(term)
        : role === "v"
          ? `json(q_to_json(${typed(term)}))`
          : plain(term);
    });
    const sql = callSql(node, context, args);
    return types & Type.json
      ? { sql: `q_from_json(${sql})`, types, guessed: types === Type.any }
      : { sql, types };
  };

const extract: Compiler = (node, context) => {
  const [container, path, more] = operands(node, context);
  return container && path && !more ? extraction(container, path) : json("cpp")(node, context);
};

/** Every function that a statement may call. None of them reaches a file or an extension. */
const FAMILIES: [names: string, Compiler][] = [
  [
    "char concat concat_ws format printf hex quote ltrim rtrim trim unistr group_concat string_agg",
    giving(Type.string),
  ],
  ["instr octet_length unicode random json_valid row_number rank dense_rank ntile", giving(Type.integer)],
  [
    "typeof",
    misleading(Type.string, ~Type.native, "it gives SQLite's types. For Firestore's, use type_of()."),
  ],
  [
    "length",
    misleading(
      Type.integer,
      Type.json,
      "it counts the characters of JSON text. For items, use json_array_length().",
    ),
  ],
  ["percent_rank cume_dist", giving(Type.double)],
  ["substr substring replace", slicing],
  [
    "unhex randomblob zeroblob",
    (node, context) => ({ sql: `q_bytes(${giving(0)(node, context).sql})`, types: Type.bytes }),
  ],
  [
    "sum total avg median percentile percentile_cont percentile_disc abs round sign ceil ceiling floor trunc mod",
    numeric,
  ],
  ["pow power sqrt exp ln log log2 log10 pi degrees radians sin cos tan asin acos atan atan2", numeric],
  ["sinh cosh tanh asinh acosh atanh", numeric],
  [
    "count",
    (node, context) => {
      const args = node.args.map((arg) =>
        node.distinct ? sortKey(arg, context) : operand(arg, context).sql,
      );
      return { sql: callSql(node, context, args), types: Type.integer };
    },
  ],
  ["min max", extreme],
  ["lag lead first_value last_value nth_value", fromOtherRow],
  ["coalesce ifnull", coalesce],
  ["iif if", choice],
  ["nullif", nullif],
  ["lower upper", recase],
  ["like", like],
  ["glob", (node, context) => truthTerm(giving(0)(node, context).sql)],
  ["date time datetime strftime timediff", dated(Type.string)],
  ["julianday unixepoch", dated(Type.number)],
  ["timestamp", converting(Type.timestamp, 2)],
  ["reference", converting(Type.reference, 1)],
  ["type_of", typeOf],
  ["remove", remove],
  ["json_extract", extract],
  ["json", json("pp")],
  ["json_array json_group_array", json("vv", Type.json)],
  ["json_object json_group_object", json("pv", Type.json)],
  ["json_set json_insert json_replace", json("cpv")],
  ["json_remove", json("cpp")],
  ["json_patch", json("cc")],
  ["json_array_length", json("cp", Type.integer)],
  ["json_type json_pretty", json("cp", Type.string)],
  ["json_quote", json("vv", Type.string)],
];
const FUNCTIONS = new Map(
  FAMILIES.flatMap(([names, compiler]) => names.split(" ").map((name) => [name, compiler])),
);

export function call(node: Call, context: Context): Term {
  const compiler = FUNCTIONS.get(node.name);
  if (!compiler) {
    const others =
      "There are SQLite's text, number, date, JSON and window functions, and type_of, timestamp and reference.";
    throw usageError(`there is no function ${node.name}`, didYouMean(node.name, FUNCTIONS.keys()) + others);
  }
  const isOverRows = isAggregate(node) && !node.over && context.aliases === "first";
  return compiler(node, isOverRows ? { ...context, aliases: "last" } : context);
}
