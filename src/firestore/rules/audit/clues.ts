import { type Expression, type Literal, parseExpression } from "../language/expression.ts";
import type { Allow, Block, RuleFunction } from "../language/outline.ts";

/** `resource.data` or `request.resource.data`. */
export type Side = "stored" | "incoming";

/** One thing that a condition asks of a field. With no other key, only that it be there. */
export interface FieldClue {
  side: Side;
  path: string[];
  type?: string;
  /** A value that it is compared with, to be equal. */
  equals?: Literal;
  /** It is compared with the caller's id, or searched for it. */
  caller?: "is" | "holds";
  /** How it is compared with the time of the request. */
  time?: "now" | "past" | "future";
  /** Bounds on its value, or with `sized` on its length. */
  least?: number;
  most?: number;
  sized?: boolean;
  /** It is the stored value and this much more. */
  step?: number;
  /** It is among the only fields that an update may change. */
  changes?: boolean;
}

export interface Clues {
  fields: FieldClue[];
  /** The ids that each wildcard is compared with. */
  wildcards: Map<string, string[]>;
}

/** What is known of an expression's value without running it. */
type Known =
  | { kind: "variable"; path: string[] }
  | { kind: "size"; of: Known }
  | { kind: "literal"; value: Literal }
  | { kind: "list"; items: Known[] }
  | { kind: "step"; by: number }
  | { kind: "diff" }
  | { kind: "unknown" };

type Scope = { block: Block; names: Map<string, Known> };

const UNKNOWN: Known = { kind: "unknown" };
const MIRRORED: Record<string, string> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" };
const STRING_METHODS = /^(matches|lower|upper|trim|split|replace)$/;
const LIST_METHODS = /^(hasAll|hasAny|hasOnly|toSet|concat|removeAll|join)$/;
/** Functions that call each other many times over are cut short here. */
const MOST_STEPS = 50_000;

function fieldOf(known: Known): { side: Side; path: string[] } | undefined {
  if (known.kind !== "variable") return undefined;
  const incoming = known.path[0] === "request";
  const [resource, data, ...path] = known.path.slice(incoming ? 1 : 0);
  return resource === "resource" && data === "data"
    ? { side: incoming ? "incoming" : "stored", path }
    : undefined;
}

const isVariable = (known: Known, name: RegExp) =>
  known.kind === "variable" && name.test(known.path.join("."));
const isCaller = (known: Known) => isVariable(known, /^request\.auth\.(uid|token\.(sub|user_id))$/);
const itemsOf = (known: Known | undefined) => (known?.kind === "list" ? known.items : []);

function findFunction(block: Block | undefined, name: string): RuleFunction | undefined {
  return block && (block.functions.get(name) ?? findFunction(block.parent, name));
}

/** Follows a condition through its functions, and notes what data and ids could make it hold. */
class ClueFinder {
  readonly clues: Clues = { fields: [], wildcards: new Map() };
  private readonly calling = new Set<RuleFunction>();
  private steps = 0;

  /** Reads an expression whose truth matters. */
  test(expression: Expression, scope: Scope, wanted = true): void {
    if (expression.kind === "not") this.test(expression.of, scope, !wanted);
    else this.note(this.read(expression, scope), { type: "bool", equals: wanted });
  }

  private note(known: Known, clue: Partial<FieldClue> = {}): void {
    const field = fieldOf(known);
    if (field && field.path.length > 0) this.clues.fields.push({ ...field, ...clue });
  }

  private member(of: Known, key: Known | undefined): Known {
    if (of.kind !== "variable" || key?.kind !== "literal" || typeof key.value !== "string") {
      if (key && isCaller(key)) this.note(of, { type: "map" });
      return UNKNOWN;
    }
    const member: Known = { kind: "variable", path: [...of.path, key.value] };
    this.note(member);
    return member;
  }

  private read(expression: Expression, scope: Scope): Known {
    if (++this.steps > MOST_STEPS) return UNKNOWN;
    const read = (part: Expression) => this.read(part, scope);
    switch (expression.kind) {
      case "literal":
        return expression;
      case "name":
        return scope.names.get(expression.name) ?? { kind: "variable", path: [expression.name] };
      case "member":
        return this.member(read(expression.of), read(expression.key));
      case "list":
        return { kind: "list", items: expression.items.map(read) };
      case "call":
        return this.call(expression.callee, expression.items.map(read), scope);
      case "binary":
        return this.binary(expression.operator, expression.left, expression.right, scope);
      case "not":
        this.test(expression, scope);
        return UNKNOWN;
      case "other":
        for (const item of expression.items) read(item);
        return UNKNOWN;
    }
  }

  private call(callee: Expression, values: Known[], scope: Scope): Known {
    if (callee.kind === "member" && callee.key.kind === "literal")
      return this.method(this.read(callee.of, scope), String(callee.key.value), values);
    const declared = callee.kind === "name" ? findFunction(scope.block, callee.name) : undefined;
    if (!declared || this.calling.has(declared)) return UNKNOWN;
    const names = new Map(declared.parameters.map((name, index) => [name, values[index] ?? UNKNOWN]));
    const inner = { block: declared.block, names };
    this.calling.add(declared);
    for (const [name, tokens] of declared.bindings)
      names.set(name, this.read(parseExpression(tokens), inner));
    const result = this.read(parseExpression(declared.result), inner);
    this.calling.delete(declared);
    return result;
  }

  private method(of: Known, name: string, [first]: Known[]): Known {
    if (name === "size") return { kind: "size", of };
    if (name === "get") return this.member(of, first);
    if (name === "diff") return { kind: "diff" };
    if (of.kind === "diff") {
      const incoming: Known = { kind: "variable", path: ["request", "resource", "data"] };
      for (const key of name === "hasOnly" ? itemsOf(first) : [])
        this.note(this.member(incoming, key), { changes: true });
      return of;
    }
    if (name === "keys") {
      this.note(of, { type: "map" });
      return of;
    }
    const field = fieldOf(of);
    const isMap = (path: string[]) =>
      path.length === 0 ||
      this.clues.fields.some((clue) => clue.type === "map" && `${clue.path}` === `${path}`);
    if (field && isMap(field.path)) {
      if (name === "hasAll") for (const key of itemsOf(first)) this.member(of, key);
    } else if (STRING_METHODS.test(name)) this.note(of, { type: "string" });
    else if (LIST_METHODS.test(name)) this.note(of, { type: "list" });
    return UNKNOWN;
  }

  private binary(operator: string, leftSide: Expression, rightSide: Expression, scope: Scope): Known {
    if (operator === "&&" || operator === "||") {
      for (const side of [leftSide, rightSide]) this.test(side, scope);
      return UNKNOWN;
    }
    const [left, right] = [this.read(leftSide, scope), this.read(rightSide, scope)];
    if (operator === "is") this.note(left, { type: rightSide.kind === "name" ? rightSide.name : undefined });
    else if (operator === "in") {
      for (const item of itemsOf(right)) this.compare(left, "==", item);
      if (isCaller(left)) this.note(right, { caller: "holds" });
      else if (fieldOf(right)?.path.length === 0) this.member(right, left);
    } else if (/^[-+]$/.test(operator)) {
      if (isVariable(left, /^request\.time$/)) return left;
      if (right.kind !== "literal" || typeof right.value !== "number") return UNKNOWN;
      this.note(left, { type: "int" });
      return { kind: "step", by: operator === "+" ? right.value : -right.value };
    } else if (/^[=!<>]/.test(operator)) {
      this.compare(left, operator, right);
      this.compare(right, MIRRORED[operator] ?? operator, left);
    }
    return UNKNOWN;
  }

  private compare(subject: Known, operator: string, other: Known): void {
    const equal = operator === "==";
    if (isCaller(other) && equal) this.note(subject, { caller: "is" });
    if (other.kind === "step" && equal) this.note(subject, { type: "int", step: other.by });
    if (isVariable(other, /^request\.time$/))
      this.note(subject, {
        type: "timestamp",
        time: equal ? "now" : operator[0] === ">" ? "future" : "past",
      });
    if (other.kind !== "literal") return;
    const { value } = other;
    if (typeof value === "number" && operator !== "!=") {
      const least = operator === ">" ? Math.floor(value) + 1 : operator[0] === "<" ? undefined : value;
      const most = operator === "<" ? Math.ceil(value) - 1 : operator[0] === ">" ? undefined : value;
      if (subject.kind === "size") this.note(subject.of, { least, most, sized: true });
      else this.note(subject, equal ? { type: "number", equals: value } : { type: "number", least, most });
    } else if (typeof value === "boolean") this.note(subject, { type: "bool", equals: value === equal });
    else if (equal) this.note(subject, { equals: value });
    const [name, ...members] = subject.kind === "variable" ? subject.path : [];
    if (equal && name && members.length === 0 && typeof value === "string")
      this.clues.wildcards.set(name, [...(this.clues.wildcards.get(name) ?? []), value]);
  }
}

export function findClues({ block, condition }: Allow): Clues {
  const finder = new ClueFinder();
  finder.test(parseExpression(condition), { block, names: new Map() });
  return finder.clues;
}
