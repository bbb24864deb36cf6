import { type QuiverError, usageError } from "../error.ts";

declare global {
  interface JSON {
    rawJSON(text: string): RawJson;
    isRawJSON(value: unknown): value is RawJson;
  }
}

/** Text that `JSON.stringify` writes as it stands, such as `1.0` or a 19-digit integer. */
export interface RawJson {
  readonly rawJSON: string;
}

/** A number as it was spelled: `1` and `1.0` differ, and no digit is lost. */
export class ExactNumber {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

/** JSON that keeps its numbers' spelling and its keys' order. */
export type ExactJson = null | boolean | string | ExactNumber | ExactJson[] | ExactObject;
export type ExactObject = Map<string, ExactJson>;

/** Builds the error for a fault at an offset in the text. */
export type SyntaxFailure = (problem: string, offset: number) => QuiverError;

const DEEPEST = 200;
/** Firestore's largest document, of 16 MiB, holds 2,097,152 numbers. */
export const MOST_VALUES = 2_100_000;
/** For settings and for what goes to a model, whose context holds fewer. */
export const MOST_PLAIN_VALUES = 500_000;
/** A document of 1 MiB holds 210,000 fields at most. */
export const MOST_KEYS = 250_000;
const LONG_TEXT = 100_000;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids them inside a string
const STRING_STOP = /["\\\u0000-\u001f]/g;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;

/** Whether a text holds more than `most` values, told from its commas and brackets without building any. */
export function exceedsValues(text: string, most: number): boolean {
  if (text.length <= most) return false;
  let values = 0;
  let inString = false;
  for (let at = 0; at < text.length && values <= most; at++) {
    const code = text.charCodeAt(at);
    if (code === 34) inString = !inString;
    else if (inString) at += code === 92 ? 1 : 0;
    else if (code === 44 || code === 91 || code === 123) values++;
  }
  return values > most;
}

export function tooMany(what: string): QuiverError {
  return usageError(
    `the JSON holds more than ${what}`,
    "Split it into smaller records, or give a smaller input.",
  );
}

/** `JSON.parse` accepts duplicate keys, names no position and cannot stop after one value, so we scan. */
export class JsonScanner {
  offset = 0;
  private readonly text: string;
  private readonly fail: SyntaxFailure;
  /** Only short numbers fit in a text by the million, and there are few different ones. */
  private shortNumbers: Map<string, ExactNumber> | undefined;
  /** Likewise for `{}`, which takes three characters and a hundred times that in memory. Nothing adds to it. */
  private emptyObject: ExactObject | undefined;

  constructor(text: string, fail: SyntaxFailure, mostValues = MOST_VALUES) {
    if (exceedsValues(text, mostValues)) throw tooMany(`${mostValues} values`);
    this.text = text;
    this.fail = fail;
  }

  /** Skips white space and returns the next character, or "" at the end. */
  peek(): string {
    for (;;) {
      const code = this.text.charCodeAt(this.offset);
      if (code !== 32 && code !== 10 && code !== 13 && code !== 9) return this.text.charAt(this.offset);
      this.offset++;
    }
  }

  /** Steps over `character` if it comes next. */
  take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.offset++;
    return true;
  }

  expected(what: string): QuiverError {
    const found = this.peek();
    return this.fail(`expected ${what}, found ${found ? JSON.stringify(found) : "the end"}`, this.offset);
  }

  value(depth = 0): ExactJson {
    if (depth > DEEPEST) throw this.fail(`nested deeper than ${DEEPEST} levels`, this.offset);
    if (this.peek() === '"') return this.string();
    if (this.take("{")) return this.object(depth);
    if (this.take("[")) return this.array(depth);
    NUMBER.lastIndex = this.offset;
    if (NUMBER.test(this.text)) return this.number(NUMBER.lastIndex);
    for (const literal of [true, false, null]) {
      if (!this.text.startsWith(String(literal), this.offset)) continue;
      this.offset += String(literal).length;
      return literal;
    }
    throw this.expected("a JSON value");
  }

  /** An object's key and the colon after it. */
  key(): string {
    if (this.peek() !== '"') throw this.expected("a key in double quotes");
    const key = this.string();
    if (!this.take(":")) throw this.expected('":"');
    return key;
  }

  private number(end: number): ExactNumber {
    const source = this.text.slice(this.offset, end);
    this.offset = end;
    if (source.length > 5 || this.text.length < LONG_TEXT) return new ExactNumber(source);
    this.shortNumbers ??= new Map();
    const number = this.shortNumbers.get(source) ?? new ExactNumber(source);
    this.shortNumbers.set(source, number);
    return number;
  }

  private object(depth: number): ExactObject {
    if (this.take("}")) {
      if (this.text.length >= LONG_TEXT) this.emptyObject ??= new Map();
      return this.emptyObject ?? new Map();
    }
    const members: ExactObject = new Map();
    do {
      this.peek();
      const start = this.offset;
      const key = this.key();
      if (members.has(key)) throw this.fail(`duplicate key ${JSON.stringify(key)}`, start);
      if (members.size === MOST_KEYS) throw tooMany(`${MOST_KEYS} keys in one object`);
      members.set(key, this.value(depth + 1));
    } while (this.take(","));
    if (!this.take("}")) throw this.expected('"," or "}"');
    return members;
  }

  private array(depth: number): ExactJson[] {
    const items: ExactJson[] = [];
    if (this.take("]")) return items;
    do items.push(this.value(depth + 1));
    while (this.take(","));
    if (!this.take("]")) throw this.expected('"," or "]"');
    return items;
  }

  private string(): string {
    const start = this.offset;
    let escaped = false;
    STRING_STOP.lastIndex = start + 1;
    while (STRING_STOP.test(this.text)) {
      const at = STRING_STOP.lastIndex - 1;
      if (this.text[at] === '"') {
        this.offset = at + 1;
        return escaped ? JSON.parse(this.text.slice(start, at + 1)) : this.text.slice(start + 1, at);
      }
      if (this.text[at] !== "\\") throw this.fail("a line break or control character inside a string", at);
      ESCAPE.lastIndex = at;
      if (!ESCAPE.test(this.text)) throw this.fail("a backslash that starts no escape", at);
      escaped = true;
      STRING_STOP.lastIndex = ESCAPE.lastIndex;
    }
    throw this.fail("a string that is never closed", start);
  }
}

/** Where a piece of text starts in its file. */
export interface Position {
  line: number;
  column: number;
}

export function positionAt(text: string, offset: number, start: Position = { line: 1, column: 1 }): Position {
  let { line } = start;
  let lineStart = 1 - start.column;
  const end = Math.min(offset, text.length);
  for (let at = 0; at < end; at++) {
    const code = text.charCodeAt(at);
    if (code !== 10 && code !== 13) continue;
    if (code === 13 || text.charCodeAt(at - 1) !== 13) line++;
    lineStart = at + 1;
  }
  return { line, column: end - lineStart + 1 };
}

export function jsonSyntaxError(problem: string, { line, column }: Position): QuiverError {
  return usageError(
    `line ${line}, column ${column}: ${problem}`,
    "Fix the JSON there: double quotes around keys and strings, no trailing commas, no comments.",
  );
}

/** Parses one whole JSON text. A fault names its line and column, counted from `start`. */
export function parseExactJson(text: string, start?: Position, mostValues?: number): ExactJson {
  const fail: SyntaxFailure = (problem, at) => jsonSyntaxError(problem, positionAt(text, at, start));
  const scanner = new JsonScanner(text, fail, mostValues);
  const value = scanner.value();
  if (scanner.peek() !== "") throw scanner.expected("the end");
  return value;
}

/** `JSON.parse` for what people wrote: a duplicate key is an error, and errors name their place. */
export function parseJson(text: string, start?: Position): unknown {
  parseExactJson(text, start, MOST_PLAIN_VALUES);
  return JSON.parse(text);
}

/** `JSON.parse` for a reply that may be anything: undefined where it is not JSON. */
export function tryParseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Ordinary objects and arrays that `JSON.stringify` writes with every number as it was spelled. */
export function printableJson(json: ExactJson): unknown {
  if (json instanceof ExactNumber) return JSON.rawJSON(json.source);
  if (Array.isArray(json)) return json.map(printableJson);
  if (json instanceof Map)
    return Object.fromEntries([...json].map(([key, item]) => [key, printableJson(item)]));
  return json;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !JSON.isRawJSON(value);
}
