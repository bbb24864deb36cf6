import { usageError } from "../../base/error.ts";
import { type ExactJson, ExactNumber, JsonScanner, type SyntaxFailure } from "../../base/json/json.ts";
import { type FieldPath, scanFieldPath } from "../shared/field-path.ts";
import { RFC_3339 } from "../shared/timestamp.ts";

/** Each operator's spellings. Longer ones come before those they start with. */
const OPERATORS = [
  ["ARRAY_CONTAINS_ANY", /(array[-_])?contains[-_ ]any(?=[\s[])/iy],
  ["ARRAY_CONTAINS", /(array[-_])?contains(?![\w-])/iy],
  ["NOT_IN", /not[-_ ]in(?![\w-])/iy],
  ["IN", /in(?![\w-])/iy],
  ["NOT_EQUAL", /!==?|<>|is\s+not(?=\s+null\b)/iy],
  ["EQUAL", /={1,3}|is(?=\s+null\b)/iy],
  ["LESS_THAN_OR_EQUAL", /<=/y],
  ["LESS_THAN", /</y],
  ["GREATER_THAN_OR_EQUAL", />=/y],
  ["GREATER_THAN", />/y],
] as const;

export type Operator = (typeof OPERATORS)[number][0];

export interface Comparison {
  field: FieldPath;
  operator: Operator;
  operand: ExactJson;
}

export type Condition = Comparison | { join: "AND" | "OR"; of: Condition[] };

const JOINERS = { AND: /and(?=[\s(`]|$)|&&/iy, OR: /or(?=[\s(`]|$)|\|\|/iy };
const FIELD_NAME = /[^\s.`~*/[\]()<>=!"',]+/y;
const WORD = /(?:(?!&&|\|\|)[^\s()])+/y;
const WORD_IN_LIST = /[^\s(),[\]]+/y;
const SINGLE_QUOTED = /'((?:[^'\\]|\\.)*)'/sy;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const DEEPEST = 50;

const HINT =
  'Write it like: age >= 21 and (plan in [pro, team] or name == "Ada King"). ' +
  "Operators: == != < <= > >= in not-in array-contains array-contains-any.";

function wordValue(word: string): ExactJson {
  if (word === "true" || word === "false") return word === "true";
  if (word === "null") return null;
  if (NUMBER.test(word)) return new ExactNumber(word);
  return RFC_3339.test(word) ? new Map([["$timestamp", word]]) : word;
}

export function joined(join: "AND" | "OR", conditions: Condition[]): Condition | undefined {
  const of = conditions.flatMap((condition) =>
    "join" in condition && condition.join === join ? condition.of : [condition],
  );
  return of.length > 1 ? { join, of } : of[0];
}

/** Parses one `--where`. `and` binds tighter than `or`. */
export function parseWhere(text: string): Condition {
  const fail: SyntaxFailure = (problem, offset) => {
    const marked = `${text.slice(Math.max(0, offset - 30), offset)}▶${text.slice(offset, offset + 30)}`;
    return usageError(`column ${offset + 1}: ${problem}: ${marked}`, HINT);
  };
  const scanner = new JsonScanner(text, fail);

  function match(pattern: RegExp): RegExpExecArray | null {
    scanner.peek();
    pattern.lastIndex = scanner.offset;
    const found = pattern.exec(text);
    if (found) scanner.offset = pattern.lastIndex;
    return found;
  }

  function value(word: RegExp, depth: number): ExactJson {
    const first = scanner.peek();
    if (first === '"' || first === "{" || depth > DEEPEST) return scanner.value();
    if (scanner.take("[")) return list(depth);
    const found = /[<>=!]/.test(first) ? null : match(first === "'" ? SINGLE_QUOTED : word);
    if (!found)
      throw first === "'"
        ? fail("a quote that is never closed", scanner.offset)
        : scanner.expected("a value");
    return found[1]?.replace(/\\(['\\])/g, "$1") ?? wordValue(found[0]);
  }

  function list(depth: number): ExactJson[] {
    const items: ExactJson[] = [];
    if (scanner.take("]")) return items;
    do items.push(value(WORD_IN_LIST, depth + 1));
    while (scanner.take(","));
    if (!scanner.take("]")) throw scanner.expected('"," or "]"');
    return items;
  }

  function term(depth: number): Condition {
    if (depth > DEEPEST) throw fail(`more than ${DEEPEST} levels of brackets`, scanner.offset);
    if (scanner.take("(")) {
      const inner = chain("OR", depth + 1);
      if (!scanner.take(")")) throw scanner.expected('"and", "or" or ")"');
      return inner;
    }
    const { path, end } = scanFieldPath(text, scanner.offset, FIELD_NAME, fail);
    scanner.offset = end;
    const operator = OPERATORS.find(([, pattern]) => match(pattern))?.[0];
    if (!operator) throw scanner.expected("an operator");
    return { field: path, operator, operand: value(WORD, 0) };
  }

  function chain(join: "AND" | "OR", depth: number): Condition {
    const part = () => (join === "OR" ? chain("AND", depth) : term(depth));
    const first = part();
    const others: Condition[] = [];
    while (match(JOINERS[join])) others.push(part());
    return joined(join, [first, ...others]) ?? first;
  }

  const condition = chain("OR", 0);
  if (scanner.peek() !== "") throw scanner.expected('"and", "or" or the end');
  return condition;
}

export function comparisonsIn(condition: Condition | undefined): Comparison[] {
  if (!condition) return [];
  return "join" in condition ? condition.of.flatMap(comparisonsIn) : [condition];
}
