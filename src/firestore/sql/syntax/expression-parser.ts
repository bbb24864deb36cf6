import { INT64_MAX, INT64_MIN } from "../../shared/values/read.ts";
import { bytesCell, type Cell, FALSE, TRUE } from "../engine/cells.ts";
import type { Tokens } from "./tokens.ts";
import type { Expression, ExpressionForm, Ordering, Select, Window } from "./tree.ts";

/** SQLite's operators, from the loosest. */
const LEVELS = [
  ["OR"],
  ["AND"],
  [],
  [
    "=",
    "==",
    "!=",
    "<>",
    "IS",
    "IN",
    "LIKE",
    "GLOB",
    "REGEXP",
    "ILIKE",
    "BETWEEN",
    "ISNULL",
    "NOTNULL",
    "NOT",
  ],
  ["<", "<=", ">", ">="],
  ["&", "|", "<<", ">>"],
  ["+", "-"],
  ["*", "/", "%"],
  ["||", "->", "->>"],
  ["COLLATE"],
];
const PRECEDENCE = new Map(LEVELS.flatMap((keys, level) => keys.map((key) => [key, level])));
const [NEGATION, EQUALITY, UNARY] = [2, 3, LEVELS.length];
const DEEPEST = 200;
const LONGEST_CHAIN = 900;

const NO_FIELD = /^(SELECT|FROM|WHERE|AND|OR|AS|ON|JOIN|WHEN|THEN|ELSE|UNION|HAVING|DISTINCT|IN|IS)$/;
const FRAME_WORD =
  /^(ROWS|RANGE|GROUPS|BETWEEN|AND|UNBOUNDED|PRECEDING|FOLLOWING|CURRENT|ROW|EXCLUDE|NO|OTHERS|GROUP|TIES)$/;
const KEYWORD_VALUES = new Map<string, Cell>([
  ["NULL", null],
  ["TRUE", TRUE],
  ["FALSE", FALSE],
]);
const CLOCKS = new Map([
  ["CURRENT_TIMESTAMP", "datetime"],
  ["CURRENT_DATE", "date"],
  ["CURRENT_TIME", "time"],
]);

/** As in SQLite, a whole number beyond 64 bits is a double. */
function numberOf(spelling: string, negative: boolean): Cell {
  const digits = spelling.replaceAll("_", "");
  const isHex = /^0x/i.test(digits);
  if (!isHex && /[.e]/i.test(digits)) return negative ? -Number(digits) : Number(digits);
  const size = isHex ? BigInt.asIntN(64, BigInt(digits)) : BigInt(digits);
  const integer = negative ? -size : size;
  return integer >= INT64_MIN && integer <= INT64_MAX ? integer : Number(integer);
}

export abstract class ExpressionParser {
  protected readonly tokens: Tokens;
  private depth = 0;

  constructor(tokens: Tokens) {
    this.tokens = tokens;
  }

  protected abstract select(): Select;

  protected nested<T>(parse: () => T): T {
    if (++this.depth > DEEPEST) throw this.tooDeep();
    const result = parse();
    this.depth--;
    return result;
  }

  protected expression(least = 0): Expression {
    return this.nested(() => {
      const { start } = this.tokens.peek();
      let left = this.prefixed();
      for (let length = 0; ; length++) {
        const level = PRECEDENCE.get(this.tokens.peek().key);
        if (level === undefined || level < least) return left;
        if (length > LONGEST_CHAIN) throw this.tooDeep();
        left = level === EQUALITY ? this.test(left, start) : this.infix(left, level, start);
      }
    });
  }

  protected expressions(): Expression[] {
    return this.tokens.list(() => this.expression());
  }

  protected orderBy(): Ordering[] {
    const { tokens } = this;
    if (!tokens.take("ORDER", "BY")) return [];
    return tokens.list(() => {
      const expression = this.expression();
      const descending = !tokens.take("ASC") && tokens.take("DESC");
      const nullsFirst = tokens.take("NULLS", "FIRST") || (!tokens.take("NULLS", "LAST") && !descending);
      return { expression, descending, nullsFirst };
    });
  }

  protected window(): Window {
    const { tokens } = this;
    tokens.expect("(");
    const isNamed = !/^(PARTITION|ORDER|ROWS|RANGE|GROUPS|\))$/.test(tokens.peek().key);
    const base = isNamed ? tokens.name() : undefined;
    const partitionBy = tokens.take("PARTITION", "BY") ? this.expressions() : [];
    const orderBy = this.orderBy();
    const frame: string[] = [];
    while (FRAME_WORD.test(tokens.peek().key) || tokens.peek().kind === "number")
      frame.push(tokens.next().value.toUpperCase());
    tokens.expect(")");
    return { base, partitionBy, orderBy, frame: frame.join(" ") };
  }

  protected path(): string[] {
    const path = [this.tokens.name("a field")];
    while (this.tokens.take(".")) path.push(this.tokens.name("a field"));
    return path;
  }

  protected seesSelect(): boolean {
    return /^(SELECT|WITH|VALUES)$/.test(this.tokens.peek().key);
  }

  /** What `parse` reads, and the closing bracket after it. */
  protected closed<T>(parse: () => T): T {
    const result = parse();
    this.tokens.expect(")");
    return result;
  }

  private tooDeep() {
    return this.tokens.error(
      "the statement is nested too deeply",
      "Simplify it. For many values, use IN (…).",
    );
  }

  private node(start: number, form: ExpressionForm, ...args: Expression[]): Expression {
    return { ...form, args, text: this.tokens.since(start) };
  }

  private operator(start: number, operator: string, ...args: Expression[]): Expression {
    return this.node(start, { kind: "operator", operator }, ...args);
  }

  private infix(left: Expression, level: number, start: number): Expression {
    const { key } = this.tokens.next();
    if (key !== "COLLATE") return this.operator(start, key, left, this.expression(level + 1));
    return this.node(start, { kind: "collate", collation: this.tokens.name().toUpperCase() }, left);
  }

  private test(left: Expression, start: number): Expression {
    const { tokens } = this;
    const right = () => this.expression(EQUALITY + 1);
    const not = (negated: boolean, node: Expression) => (negated ? this.operator(start, "NOT", node) : node);
    const isNull = () => this.operator(start, "IS", left, this.node(start, { kind: "literal", value: null }));
    if (tokens.take("=") || tokens.take("==")) return this.operator(start, "=", left, right());
    if (tokens.take("!=") || tokens.take("<>")) return not(true, this.operator(start, "=", left, right()));
    if (tokens.take("ISNULL")) return isNull();
    if (tokens.take("NOTNULL") || tokens.take("NOT", "NULL")) return not(true, isNull());
    if (tokens.take("IS")) {
      const negated = tokens.take("NOT") !== tokens.take("DISTINCT", "FROM");
      return not(negated, this.operator(start, "IS", left, right()));
    }
    const negated = tokens.take("NOT");
    if (tokens.take("IN")) return not(negated, this.membership(left, start));
    if (tokens.take("BETWEEN")) {
      const low = right();
      tokens.expect("AND");
      const high = right();
      const bounds = [this.operator(start, ">=", left, low), this.operator(start, "<=", left, high)];
      return not(negated, this.operator(start, "AND", ...bounds));
    }
    const name = tokens.take("LIKE") || tokens.take("ILIKE") ? "like" : tokens.take("GLOB") && "glob";
    if (!name) throw tokens.expected("IN, BETWEEN, LIKE or GLOB");
    const args = [right(), left, ...(tokens.take("ESCAPE") ? [right()] : [])];
    return not(negated, this.node(start, { kind: "call", name }, ...args));
  }

  private membership(left: Expression, start: number): Expression {
    const { tokens } = this;
    if (!tokens.take("(")) {
      const hint = "To look inside an array, write: 'a' IN (SELECT value FROM json_each(tags))";
      throw tokens.error("IN takes a list or a SELECT, in brackets", hint);
    }
    if (this.seesSelect())
      return this.node(
        start,
        { kind: "subquery", form: "in", select: this.closed(() => this.select()) },
        left,
      );
    const list = this.closed(() => (tokens.sees(")") ? [] : this.expressions()));
    return { ...this.operator(start, "IN"), args: [left, ...list] };
  }

  private prefixed(): Expression {
    const { tokens } = this;
    const { start, key } = tokens.peek();
    if (tokens.take("NOT")) return this.operator(start, "NOT", this.expression(NEGATION));
    if (!(tokens.take("-") || tokens.take("+") || tokens.take("~"))) return this.primary();
    if (key === "-" && tokens.peek().kind === "number")
      return this.node(start, { kind: "literal", value: numberOf(tokens.next().value, true) });
    return this.operator(start, key, this.expression(UNARY));
  }

  private primary(): Expression {
    const { tokens } = this;
    const { kind, key, value, start } = tokens.peek();
    const single = (form: ExpressionForm) => {
      tokens.next();
      return this.node(start, form);
    };
    const literal = (cell: Cell) => single({ kind: "literal", value: cell });
    const subquery = (form: "scalar" | "exists") =>
      this.node(start, { kind: "subquery", form, select: this.closed(() => this.select()) });
    const [keywordValue, clock] = [KEYWORD_VALUES.get(key), CLOCKS.get(key)];

    if (kind === "string") return literal(value);
    if (kind === "number") return literal(numberOf(value, false));
    if (kind === "blob") return literal(bytesCell(Buffer.from(value.slice(2, -1), "hex")));
    if (keywordValue !== undefined) return literal(keywordValue);
    if (clock) return single({ kind: "call", name: clock });
    if (tokens.take("EXISTS", "(")) return subquery("exists");
    if (tokens.take("CAST", "(")) return this.cast(start);
    if (tokens.take("CASE")) return this.choice(start);
    if (tokens.take("(")) {
      if (this.seesSelect()) return subquery("scalar");
      const items = this.closed(() => this.expressions());
      const [only, second] = items;
      return only && !second
        ? { ...only, text: tokens.since(start) }
        : this.node(start, { kind: "row" }, ...items);
    }
    if (NO_FIELD.test(key) || kind === "symbol" || kind === "end")
      throw tokens.expected("a field or a value");
    if (kind === "word" && tokens.peek(1).key === "(") return this.call(start);
    const column = this.node(start, { kind: "column", path: this.path() });
    // SQLite would take the brackets for an alias.
    if (tokens.peek().kind === "quoted" && tokens.peek().start === tokens.peek(-1).end)
      throw tokens.error(
        "brackets do not look inside a field",
        "For an array's first item, write: tags ->> 0",
      );
    return column;
  }

  private cast(start: number): Expression {
    const { tokens } = this;
    const operand = this.expression();
    tokens.expect("AS");
    let type = tokens.name("a type");
    while (tokens.peek().kind === "word") type += ` ${tokens.name()}`;
    if (tokens.take("(")) this.closed(() => this.expressions());
    tokens.expect(")");
    return this.node(start, { kind: "cast", type: type.toUpperCase() }, operand);
  }

  private choice(start: number): Expression {
    const { tokens } = this;
    const subject = tokens.sees("WHEN") ? undefined : this.expression();
    const args: Expression[] = [];
    do {
      tokens.expect("WHEN");
      const when = this.expression();
      args.push(subject ? this.operator(start, "=", subject, when) : when);
      tokens.expect("THEN");
      args.push(this.expression());
    } while (tokens.sees("WHEN"));
    if (tokens.take("ELSE")) args.push(this.expression());
    tokens.expect("END");
    return this.node(start, { kind: "call", name: "iif" }, ...args);
  }

  private call(start: number): Expression {
    const { tokens } = this;
    const name = tokens.name().toLowerCase();
    tokens.expect("(");
    const distinct = tokens.take("DISTINCT");
    const args = tokens.sees(")") || tokens.take("*") ? [] : this.expressions();
    const orderBy = this.closed(() => this.orderBy());
    const filter = tokens.take("FILTER", "(", "WHERE") ? this.closed(() => this.expression()) : undefined;
    const named = (): Window => ({ base: tokens.name(), partitionBy: [], orderBy: [], frame: "" });
    const over = tokens.take("OVER") ? (tokens.sees("(") ? this.window() : named()) : undefined;
    return this.node(start, { kind: "call", name, distinct, orderBy, filter, over }, ...args);
  }
}
