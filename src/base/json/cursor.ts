import { atLine, QuiverError, usageError } from "../error.ts";
import { MIB } from "../files/input-file.ts";
import {
  type ExactJson,
  jsonSyntaxError,
  MOST_VALUES,
  type Position,
  parseExactJson,
  positionAt,
  tooMany,
} from "./json.ts";

const DEEPEST = 500;
const [QUOTE, COMMA, BACKSLASH] = [34, 44, 92];
const [OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE] = [91, 93, 123, 125];

/** Room for Enterprise's document of 16 MiB, spelled with escapes or in base64. */
export const LONGEST_RECORD = 48 * MIB;

/** What is left for a record whose values are read one by one. */
export class RecordBudget {
  characters = LONGEST_RECORD;
  values = MOST_VALUES;
}

export function longRecordError(line: number): QuiverError {
  return usageError(
    `line ${line}: a record of more than ${LONGEST_RECORD / MIB} MiB starts here`,
    "Look for a bracket or quote left open.",
  );
}

/** Finds where one value ends, piece by piece. It only counts brackets: parsing finds the faults. */
class ValueEnd {
  values = 1;
  private depth = 0;
  private inString = false;
  private escaped = false;

  /** The offset after the value, or -1 if it goes on past `text`. */
  find(text: string, from: number): number {
    let { depth, inString, escaped } = this;
    for (let at = from; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (inString) {
        if (escaped) escaped = false;
        else if (code === BACKSLASH) escaped = true;
        else if (code === QUOTE) {
          if (depth === 0) return at + 1;
          inString = false;
        }
      } else if (code === QUOTE) inString = true;
      else if (code === OPEN_BRACE || code === OPEN_BRACKET) depth++;
      else if (code === CLOSE_BRACE || code === CLOSE_BRACKET) {
        if (depth <= 1) return at + depth;
        depth--;
      } else if (depth === 0 && (code === COMMA || code <= 32)) return at;
      else if (code === COMMA) this.values++;
    }
    [this.depth, this.inString, this.escaped] = [depth, inString, escaped];
    return -1;
  }
}

/**
 * Reads JSON of any size and nesting as its text arrives. The caller steps into the containers that may be
 * large, and takes each value within them whole. Only that value is ever held.
 */
export class JsonCursor {
  private readonly pieces: Iterator<string> | AsyncIterator<string>;
  private text = "";
  private at = 0;
  /** An offset in `text` whose position is known. */
  private counted = 0;
  private countedPosition: Position;
  private depth = 0;

  constructor(pieces: Iterator<string> | AsyncIterator<string>, start: Position = { line: 1, column: 1 }) {
    this.pieces = pieces;
    this.countedPosition = start;
  }

  /** The line of what `peek` last returned. */
  get line(): number {
    return this.position(this.at).line;
  }

  /** Skips white space and returns the next character, or "" at the end. */
  async peek(): Promise<string> {
    while (!this.atToken()) if (!(await this.fill())) return "";
    return this.text.charAt(this.at);
  }

  /** The next `length` characters, or as many as there are, which stay unread. */
  async ahead(length: number): Promise<string> {
    await this.peek();
    while (this.text.length - this.at < length) if (!(await this.fill())) break;
    return this.text.slice(this.at, this.at + length);
  }

  /** The keys of the next object. The caller reads or skips each one's value. */
  async *keys(): AsyncGenerator<string> {
    for (let more = await this.open("{", "}"); more; more = await this.separator("}")) {
      if ((await this.peek()) !== '"') throw this.expected("a key in double quotes");
      const key = await this.value();
      if ((await this.peek()) !== ":") throw this.expected('":"');
      this.at++;
      yield String(key);
    }
  }

  /** The first character of each item of the next array. The caller reads or skips the item. */
  async *items(): AsyncGenerator<string> {
    for (let more = await this.open("[", "]"); more; more = await this.separator("]"))
      yield await this.peek();
  }

  /** Like `items`, for a whole text that is one array or values one after another, as in JSON Lines. */
  async *records(): AsyncGenerator<string> {
    if ((await this.peek()) === "[") {
      yield* this.items();
      return await this.end();
    }
    for (let next = await this.peek(); next !== ""; next = await this.peek()) {
      // Files joined with `cat` carry a byte-order mark in the middle.
      if (next === "\ufeff") this.at++;
      else yield next;
    }
  }

  async value(budget = new RecordBudget()): Promise<ExactJson> {
    if (!this.atToken()) await this.peek();
    const start = this.position(this.at);
    const text = await this.pass(budget);
    try {
      return parseExactJson(text, start);
    } catch (error) {
      throw error instanceof QuiverError ? atLine(error, start.line) : error;
    }
  }

  /** Steps over the next value without checking it. */
  async skip(): Promise<void> {
    await this.peek();
    await this.pass(undefined);
  }

  /** Steps over the next value, and returns a cursor that reads it later. */
  async detach(budget: RecordBudget): Promise<JsonCursor> {
    await this.peek();
    const start = this.position(this.at);
    return new JsonCursor([await this.pass(budget)].values(), start);
  }

  async end(): Promise<void> {
    if ((await this.peek()) !== "") throw this.expected("the end of the file");
  }

  /** Steps over a value, and returns its text if there is a budget to hold it in. */
  private async pass(budget: RecordBudget | undefined): Promise<string> {
    const { line } = this.position(this.at);
    const finder = new ValueEnd();
    let held = "";
    for (;;) {
      const end = finder.find(this.text, this.at);
      if (end === this.at && held === "" && budget) throw this.expected("a JSON value");
      const stop = end < 0 ? this.text.length : end;
      if (budget) {
        held += this.text.slice(this.at, stop);
        if (held.length > budget.characters) throw longRecordError(line);
      }
      this.at = stop;
      if (end >= 0 || !(await this.fill())) break;
    }
    if (!budget) return "";
    budget.characters -= held.length;
    budget.values -= finder.values;
    if (budget.values < 0) throw atLine(tooMany(`${MOST_VALUES} values`), line);
    return held;
  }

  /** Enters a container, and tells whether it holds anything. */
  private async open(opener: string, closer: string): Promise<boolean> {
    if ((await this.peek()) !== opener) throw this.expected(`"${opener}"`);
    if (++this.depth > DEEPEST)
      throw jsonSyntaxError(`nested deeper than ${DEEPEST} levels`, this.position(this.at));
    this.at++;
    return (await this.peek()) !== closer || this.separator(closer);
  }

  /** Steps over a comma or the closing bracket, and tells whether more follows. */
  private async separator(closer: string): Promise<boolean> {
    const next = await this.peek();
    if (next !== "," && next !== closer) throw this.expected(`"," or "${closer}"`);
    this.at++;
    if (next === closer) this.depth--;
    return next === ",";
  }

  private atToken(): boolean {
    for (; this.at < this.text.length; this.at++) {
      const code = this.text.charCodeAt(this.at);
      if (code !== 32 && code !== 10 && code !== 13 && code !== 9) return true;
    }
    return false;
  }

  private expected(what: string): QuiverError {
    const found = this.text.charAt(this.at);
    const problem = `expected ${what}, found ${found ? JSON.stringify(found) : "the end"}`;
    return jsonSyntaxError(problem, this.position(this.at));
  }

  private position(offset: number): Position {
    if (offset > this.counted) {
      const passed = this.text.slice(this.counted, offset);
      this.countedPosition = positionAt(passed, passed.length, this.countedPosition);
      this.counted = offset;
    }
    return this.countedPosition;
  }

  /** Drops what has been read and takes another piece. False at the end. */
  private async fill(): Promise<boolean> {
    const next = await this.pieces.next();
    if (next.done) return false;
    // A CR is counted with the LF that may follow it.
    const dropped = this.text[this.at - 1] === "\r" && this.counted < this.at ? this.at - 1 : this.at;
    this.position(dropped);
    this.text = this.text.slice(dropped) + next.value;
    this.at -= dropped;
    this.counted = 0;
    return true;
  }
}
