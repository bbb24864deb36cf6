export interface Token {
  /** A `pattern` is the path after `match`. */
  kind: "word" | "string" | "number" | "symbol" | "pattern";
  /** As it stands in the source, quotes included. */
  text: string;
  offset: number;
  line: number;
  /** From 1, in code points. */
  column: number;
}

const SKIPPED = /\s+|\/\/[^\n]*|\/\*[\s\S]*?(?:\*\/|$)/y;
const PATTERN = /(?:\/(?![/*])(?:\{[^{}]*\}|[^\s/{}]+))+/y;
const FORMS = [
  ["string", /"(?:[^"\\]|\\[\s\S])*"|'(?:[^'\\]|\\[\s\S])*'/y],
  ["number", /\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/y],
  ["word", /[A-Za-z_]\w*/y],
  ["symbol", /&&|\|\||[=!<>]=|[\s\S]/uy],
] as const;

/** Splits rules into tokens, without comments. Any text has tokens: it is an emulator that judges syntax. */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let [offset, line, column] = [0, 1, 1];
  const take = (pattern: RegExp) => {
    pattern.lastIndex = offset;
    const text = pattern.exec(source)?.[0];
    if (text === undefined) return undefined;
    const taken = { text, offset, line, column };
    offset += text.length;
    for (const character of text) [line, column] = character === "\n" ? [line + 1, 1] : [line, column + 1];
    return taken;
  };
  while (offset < source.length) {
    if (take(SKIPPED)) continue;
    const afterMatch = tokens.at(-1)?.text === "match" && tokens.at(-2)?.text !== ".";
    for (const [kind, form] of afterMatch ? [["pattern", PATTERN] as const, ...FORMS] : FORMS) {
      const taken = take(form);
      if (!taken) continue;
      tokens.push({ kind, ...taken });
      break;
    }
  }
  return tokens;
}

const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", b: "\b", f: "\f" };

export function stringValue({ text }: Token): string {
  return text
    .slice(1, -1)
    .replace(/\\(u[\da-f]{4}|[\s\S])/gi, (_, code: string) =>
      code.length > 1 ? String.fromCharCode(Number.parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
    )
    .toWellFormed();
}
