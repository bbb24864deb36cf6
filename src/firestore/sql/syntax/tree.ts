import type { Cell } from "../engine/cells.ts";

interface Node {
  /** As the user wrote it. */
  text: string;
  args: Expression[];
}

export type Expression = Node & ExpressionForm;

export type ExpressionForm =
  | { kind: "literal"; value: Cell }
  | { kind: "column"; path: string[] }
  /** `IN` has its list after its operand. `BETWEEN` and the negated forms are spelled with the others. */
  | { kind: "operator"; operator: string }
  /** `CASE` is a call of `iif`, and `LIKE` one of `like`. */
  | CallForm
  | { kind: "cast"; type: string }
  | { kind: "collate"; collation: string }
  | { kind: "row" }
  | { kind: "subquery"; form: "scalar" | "exists" | "in"; select: Select };

interface CallForm {
  kind: "call";
  name: string;
  distinct?: boolean;
  orderBy?: Ordering[];
  filter?: Expression;
  over?: Window;
}

export type Of<Kind extends Expression["kind"]> = Extract<Expression, { kind: Kind }>;

export interface Ordering {
  expression: Expression;
  descending: boolean;
  nullsFirst: boolean;
}

export interface Window {
  /** The named window that it builds on. */
  base?: string;
  partitionBy: Expression[];
  orderBy: Ordering[];
  /** Keywords and numbers only. */
  frame: string;
}

export type ResultColumn =
  { expression: Expression; alias?: string } | { expression?: undefined; of?: string };

export type SourceForm =
  | { kind: "named"; name: string }
  | { kind: "subquery"; select: Select }
  | { kind: "json"; name: string; args: Expression[] };

export type Source = SourceForm & {
  alias: string | undefined;
  join: "INNER" | "CROSS" | "LEFT" | "RIGHT" | "FULL";
  on?: Expression;
  using?: string[];
};

/** One SELECT of a compound, without order or limit. */
export interface Core {
  /** What joins it to the one before, such as `UNION ALL`. */
  compound?: string;
  distinct?: boolean;
  columns: ResultColumn[];
  from: Source[];
  where?: Expression;
  groupBy?: Expression[];
  having?: Expression;
  windows?: Map<string, Window>;
}

export interface CommonTable {
  name: string;
  columns?: string[];
  select: Select;
}

export interface Select {
  with: CommonTable[];
  cores: [Core, ...Core[]];
  orderBy: Ordering[];
  limit?: Expression;
  offset?: Expression;
}

export interface Assignment {
  path: string[];
  value: Expression;
}

/** A write is held as the SELECT of its documents: the first source is its target, and each column a new value. */
export interface Statement {
  verb: "SELECT" | "UPDATE" | "DELETE";
  select: Select;
  assignments: Assignment[];
}

export function windowExpressions({ partitionBy, orderBy }: Window): Expression[] {
  return [...partitionBy, ...orderBy.map(({ expression }) => expression)];
}

/** The expressions directly inside one, those of a subquery aside. */
export function childrenOf(node: Expression): Expression[] {
  if (node.kind !== "call") return node.args;
  const { args, orderBy = [], filter, over } = node;
  return [
    ...args,
    ...orderBy.map(({ expression }) => expression),
    ...(filter ? [filter] : []),
    ...(over ? windowExpressions(over) : []),
  ];
}

export function contains(node: Expression, test: (node: Expression) => boolean): boolean {
  return test(node) || childrenOf(node).some((child) => contains(child, test));
}

/** The parts of an expression that `operator` joins. */
export function operandsOf(node: Expression | undefined, operator: "AND" | "OR"): Expression[] {
  if (!node) return [];
  const joins = node.kind === "operator" && node.operator === operator;
  return joins ? node.args.flatMap((part) => operandsOf(part, operator)) : [node];
}

const AGGREGATE =
  /^(count|sum|total|avg|group_concat|string_agg|json_group_(array|object)|median|percentile(_cont|_disc)?)$/;

/** With or without a window. */
export function isAggregate(node: Expression): boolean {
  if (node.kind !== "call") return false;
  return AGGREGATE.test(node.name) || (/^(min|max)$/.test(node.name) && node.args.length === 1);
}

/** Whether an expression has one value for the whole statement. */
export function isConstant(node: Expression): boolean {
  return !contains(
    node,
    (part) =>
      part.kind === "column" ||
      part.kind === "subquery" ||
      isAggregate(part) ||
      (part.kind === "call" && (part.over !== undefined || part.name.startsWith("random"))),
  );
}

/** The result column that an ORDER BY term names by its alias. */
export function aliasedBy(node: Expression, { columns }: Core): Expression | undefined {
  if (node.kind !== "column" || node.path.length > 1) return undefined;
  return columns.find((column) => column.expression && column.alias === node.path[0])?.expression;
}
