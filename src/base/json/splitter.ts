const QUOTE = 34;
const COMMA = 44;
const BACKSLASH = 92;
const OPEN_BRACKET = 91;
const CLOSE_BRACKET = 93;
const OPEN_BRACE = 123;
const CLOSE_BRACE = 125;

/**
 * Cuts one large JSON array or object into the text of its members as the text arrives, so that it never
 * has to fit in memory. It only counts brackets: whoever parses a member finds the faults in it.
 */
export class JsonSplitter {
  /** Text that belongs to no finished member: the start of the next, or whatever follows the end. */
  rest = "";
  /** The bracket that ended the container, once one has. */
  closedBy: string | undefined;
  private depth = 0;
  private inString = false;
  private escaped = false;

  /**
   * Takes the next piece, starting just after the opening bracket, and returns the members that it
   * completes. Each is followed in the text by one comma, or by the closing bracket.
   */
  push(piece: string): string[] {
    const members: string[] = [];
    let start = 0;
    let { depth, inString, escaped } = this;
    for (let at = 0; at < piece.length && this.closedBy === undefined; at++) {
      const code = piece.charCodeAt(at);
      if (inString) {
        if (escaped) escaped = false;
        else if (code === BACKSLASH) escaped = true;
        else if (code === QUOTE) inString = false;
      } else if (code === QUOTE) inString = true;
      else if (code === OPEN_BRACE || code === OPEN_BRACKET) depth++;
      else if (code === CLOSE_BRACE || code === CLOSE_BRACKET || (code === COMMA && depth === 0)) {
        if (depth > 0) depth--;
        else {
          members.push(this.rest + piece.slice(start, at));
          this.rest = "";
          start = at + 1;
          if (code !== COMMA) this.closedBy = piece[at];
        }
      }
    }
    this.rest += piece.slice(start);
    this.depth = depth;
    this.inString = inString;
    this.escaped = escaped;
    return members;
  }
}
