import { type QuiverError, usageError } from "../error.ts";
import { MIB } from "../files/input-file.ts";

/** Room for Firestore's largest document, of 16 MiB, in base64. */
export const LONGEST_ROW_BYTES = 24 * MIB;
/** About as many fields as a document of 1 MiB can hold. A spreadsheet has 16,384 columns at most. */
const MOST_CELLS = 150_000;
const HELD_FROM_BYTES = MIB / 4;

const TAB = 9;
const LINE_FEED = 10;
const RETURN = 13;
const SPACE = 32;
const QUOTE = 34;

/** `literal` takes a quote as an ordinary character, as programs that write TSV mean it. */
export type Quotes = "standard" | "literal";

export interface CsvDialect {
  delimiter: string;
  quotes?: Quotes;
  /** Spaces after a separator belong to it. */
  spaced?: boolean;
}

export function openQuoteError(line: number, problem: string): QuiverError {
  return usageError(
    `line ${line}: ${problem}`,
    'Close any open quote; inside a quoted cell, write "" for ". If the quotes are just text, add --quotes literal',
  );
}

/** Follows where rows end, without building any cell. */
class RowMeter {
  /** The line that the unfinished row starts on, and its size so far. */
  rowLine = 1;
  bytes = 0;
  /** `closing` is just after a quote in a quoted cell, which the next character may double. */
  state: "cellStart" | "plain" | "quoted" | "closing" = "cellStart";
  private cells = 1;
  private line = 1;
  private previous = 0;
  private readonly dialect: CsvDialect;

  constructor(dialect: CsvDialect) {
    this.dialect = dialect;
  }

  see(piece: string): void {
    const { delimiter, quotes, spaced } = this.dialect;
    const separator = delimiter.charCodeAt(0);
    const quote = quotes === "literal" ? -1 : QUOTE;
    let { state, previous } = this;
    let rowStart = 0;
    for (let at = 0; at < piece.length; at++) {
      const code = piece.charCodeAt(at);
      const endsLine = code === LINE_FEED || code === RETURN;
      if (endsLine && (code === RETURN || previous !== RETURN)) this.line++;
      previous = code;
      if (state === "quoted") state = code === quote ? "closing" : state;
      else if (endsLine) {
        state = "cellStart";
        rowStart = at + 1;
        this.rowLine = this.line;
        this.bytes = 0;
        this.cells = 1;
      } else if (code === separator) {
        state = "cellStart";
        if (++this.cells > MOST_CELLS) {
          const hint = "Put one record on each line, and check --delimiter.";
          throw usageError(`line ${this.rowLine} has more than ${MOST_CELLS} cells`, hint);
        }
      } else if (state === "plain") continue;
      else if (code === quote) state = "quoted";
      else if (state === "closing" || !spaced || (code !== SPACE && code !== TAB)) state = "plain";
    }
    this.state = state;
    this.previous = previous;
    this.bytes += Buffer.byteLength(piece.slice(rowStart));
    if (this.bytes > LONGEST_ROW_BYTES)
      throw openQuoteError(this.rowLine, `a row of more than ${LONGEST_ROW_BYTES / MIB} MiB starts here`);
  }
}

/**
 * Refuses a row that is too long or too wide before the parser sees it. csv-parse takes seconds to get as far
 * as the limit, and its own bound leaves out empty cells.
 */
export async function* withinRowLimits(
  pieces: AsyncIterable<string>,
  dialect: CsvDialect,
): AsyncGenerator<string> {
  const meter = new RowMeter(dialect);
  const held: string[] = [];
  for await (const piece of pieces) {
    meter.see(piece);
    held.push(piece);
    if (meter.bytes < HELD_FROM_BYTES) yield* held.splice(0);
  }
  if (meter.state === "quoted") throw openQuoteError(meter.rowLine, "a quote that is never closed");
  yield* held;
}
