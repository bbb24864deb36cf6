import { stringValue, type Token } from "./tokens.ts";

export type Literal = string | number | boolean | null;

export type Expression =
  | { kind: "literal"; value: Literal }
  | { kind: "name"; name: string }
  | { kind: "member"; of: Expression; key: Expression }
  | { kind: "call"; callee: Expression; items: Expression[] }
  | { kind: "not"; of: Expression }
  | { kind: "binary"; operator: string; left: Expression; right: Expression }
  | { kind: "list"; items: Expression[] }
  /** A map, a path or a choice, of which only the parts matter here. */
  | { kind: "other"; items: Expression[] };

/** From the loosest to the tightest. */
const LEVELS = [
  ["||"],
  ["&&"],
  ["==", "!="],
  ["is"],
  ["in"],
  ["<", "<=", ">", ">="],
  ["+", "-"],
  ["*", "/", "%"],
];
const WORDS = new Map<string, Literal>([
  ["true", true],
  ["false", false],
  ["null", null],
]);
const DEEPEST = 200;

/** Parses a condition that has compiled. It never fails: what it does not know becomes `other`. */
export function parseExpression(tokens: readonly Token[]): Expression {
  let at = 0;
  let depth = 0;
  const take = (text: string) => tokens[at]?.text === text && ++at > 0;

  function itemsUntil(closer: string): Expression[] {
    const items: Expression[] = [];
    while (at < tokens.length && !take(closer)) if (!take(",") && !take(":")) items.push(choice());
    return items;
  }

  /** A path has no space in it, outside `$(…)`. */
  function path(): Expression {
    const items: Expression[] = [];
    for (let open = 0; ; ) {
      const [last, next] = [tokens[at - 1], tokens[at]];
      if (!last || next?.offset !== last.offset + last.text.length) break;
      if (take("$")) items.push(primary());
      else if (/^[,\]]$/.test(next.text) || (next.text === ")" && open-- === 0)) break;
      else if (take("(")) open++;
      else at++;
    }
    return { kind: "other", items };
  }

  function primary(): Expression {
    const token = tokens[at++];
    if (token?.kind === "string") return { kind: "literal", value: stringValue(token) };
    if (token?.kind === "number") return { kind: "literal", value: Number(token.text) };
    if (token?.kind === "word") {
      const value = WORDS.get(token.text);
      return value === undefined ? { kind: "name", name: token.text } : { kind: "literal", value };
    }
    if (token?.text === "[") return { kind: "list", items: itemsUntil("]") };
    if (token?.text === "/") return path();
    if (token?.text === "(") return itemsUntil(")")[0] ?? { kind: "other", items: [] };
    return { kind: "other", items: token?.text === "{" ? itemsUntil("}") : [] };
  }

  function unary(): Expression {
    const signs: string[] = [];
    while (take("!") || take("-")) signs.unshift(tokens[at - 1]?.text ?? "");
    let of = primary();
    for (;;) {
      if (take(".")) of = { kind: "member", of, key: { kind: "literal", value: tokens[at++]?.text ?? "" } };
      else if (take("["))
        of = { kind: "member", of, key: itemsUntil("]")[0] ?? { kind: "other", items: [] } };
      else if (take("(")) of = { kind: "call", callee: of, items: itemsUntil(")") };
      else break;
    }
    for (const sign of signs) {
      if (sign === "!") of = { kind: "not", of };
      else if (of.kind === "literal") of = { kind: "literal", value: -Number(of.value) };
    }
    return of;
  }

  function binary(level: number): Expression {
    const operators = LEVELS[level];
    if (!operators) return unary();
    let left = binary(level + 1);
    for (let operator = operators.find(take); operator; operator = operators.find(take))
      left = { kind: "binary", operator, left, right: binary(level + 1) };
    return left;
  }

  function choice(): Expression {
    if (++depth > DEEPEST) at = tokens.length;
    const test = binary(0);
    const branches = take("?") ? [choice(), ...(take(":") ? [choice()] : [])] : [];
    depth--;
    return branches.length > 0 ? { kind: "other", items: [test, ...branches] } : test;
  }

  return choice();
}
