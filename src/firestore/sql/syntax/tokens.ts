import { type QuiverError, usageError } from "../../../base/error.ts";
import { positionAt } from "../../../base/json/json.ts";

export interface Token {
  kind: "word" | "quoted" | "string" | "blob" | "number" | "symbol" | "end";
  /** Without its quotes. */
  value: string;
  /** A word in capitals, or a symbol. Empty for the others. */
  key: string;
  start: number;
  end: number;
}

const SPACE = /(?:\s+|--[^\n]*|\/\*.*?\*\/)/sy;
const PATTERNS = [
  ["blob", /[xX]'(?:[\da-fA-F]{2})*'/y],
  ["number", /(?:0[xX][\da-fA-F]+|(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\w$])/y],
  ["word", /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y],
  ["symbol", /->>|->|\|\||<<|>>|<=|>=|<>|==|!=|[-+*/%&|~<>=(),.;]/y],
] as const;
const CLOSERS: Record<string, string> = { "'": "'", '"': '"', "`": "`", "[": "]" };

const SYNTAX_HINT = `Write SQLite's dialect. Put text in single quotes, and in double quotes a name that is a keyword or holds a space, slash or dash: "users/ada/orders".`;

/** A statement's tokens, and a place among them. */
export class Tokens {
  private readonly text: string;
  private readonly tokens: Token[] = [];
  private readonly last: Token;
  private index = 0;

  constructor(text: string) {
    this.text = text;
    this.last = { kind: "end", value: "", key: "", start: text.length, end: text.length };
    for (let at = 0; at < text.length; ) {
      SPACE.lastIndex = at;
      if (SPACE.test(text)) at = SPACE.lastIndex;
      else {
        const token = this.scan(at);
        this.tokens.push(token);
        at = token.end;
      }
    }
  }

  peek(ahead = 0): Token {
    return this.tokens[this.index + ahead] ?? this.last;
  }

  next(): Token {
    return this.tokens[this.index++] ?? this.last;
  }

  /** Whether these keywords or symbols come next. */
  sees(...keys: string[]): boolean {
    return keys.every((key, ahead) => this.peek(ahead).key === key);
  }

  take(...keys: string[]): boolean {
    if (!this.sees(...keys)) return false;
    this.index += keys.length;
    return true;
  }

  expect(...keys: string[]): void {
    if (!this.take(...keys)) throw this.expected(keys.join(" "));
  }

  name(what = "a name"): string {
    const { kind } = this.peek();
    if (kind !== "word" && kind !== "quoted") throw this.expected(what);
    return this.next().value;
  }

  /** One item or more, with commas between. */
  list<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.take(",")) items.push(item());
    return items;
  }

  /** The text from an offset to the end of the last token taken. */
  since(start: number): string {
    return this.text.slice(start, this.peek(-1).end);
  }

  expected(what: string): QuiverError {
    const { kind, start, end } = this.peek();
    const found = kind === "end" ? "the end" : this.text.slice(start, Math.min(end, start + 40));
    return this.error(`expected ${what}, found ${found}`);
  }

  error(problem: string, hint = SYNTAX_HINT, at = this.peek().start): QuiverError {
    const { line, column } = positionAt(this.text, at);
    return usageError(`line ${line}, column ${column}: ${problem}`, hint);
  }

  private scan(start: number): Token {
    const closer = CLOSERS[this.text.charAt(start)];
    if (closer) return this.scanQuoted(start, closer);
    for (const [kind, pattern] of PATTERNS) {
      pattern.lastIndex = start;
      const value = pattern.exec(this.text)?.[0];
      if (value === undefined) continue;
      const key = kind === "symbol" || (kind === "word" && /^\w+$/.test(value)) ? value.toUpperCase() : "";
      return { kind, value, key, start, end: start + value.length };
    }
    const found = /^\S{1,20}/.exec(this.text.slice(start, start + 20))?.[0];
    throw this.error(`${found} is not SQL`, SYNTAX_HINT, start);
  }

  private scanQuoted(start: number, closer: string): Token {
    let at = this.text.indexOf(closer, start + 1);
    while (at >= 0 && this.text[at + 1] === closer) at = this.text.indexOf(closer, at + 2);
    if (at < 0) throw this.error("a quote that is never closed", SYNTAX_HINT, start);
    const value = this.text.slice(start + 1, at).replaceAll(closer + closer, closer);
    return { kind: closer === "'" ? "string" : "quoted", value, key: "", start, end: at + 1 };
  }
}
