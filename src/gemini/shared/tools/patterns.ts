const SYNTAX = /[\^$\\.*+?()[\]{}|/]/;
const CLASS_ESCAPE = /^\\[dswp]/i;
const ANCHORS = new Map([
  ["\\A", "^"],
  ["\\Z", "$"],
  ["\\z", "$"],
]);

/** An escape, a counted repeat, the opening of a class or of a named group, or one character. */
const TOKEN = /\\[pPu]\{[^}]*\}|\\.|\{\d+(?:,\d*)?\}|\(\?P<|./gsu;

function compiles(pattern: string): boolean {
  try {
    return new RegExp(pattern, "u").unicode;
  } catch {
    return false;
  }
}

function translated(pattern: string): string {
  const tokens = pattern.match(TOKEN) ?? [];
  let inClass = false;
  const pieces = tokens.map((token, index) => {
    if (token.startsWith("\\") && token.length > 1) {
      const escaped = token.slice(1);
      if (/^[a-z\d]/i.test(escaped)) return (!inClass && ANCHORS.get(token)) || token;
      return SYNTAX.test(escaped) ? token : `\\u{${escaped.codePointAt(0)?.toString(16)}}`;
    }
    if (inClass) {
      inClass = token !== "]";
      const besideClass = [tokens[index - 1], tokens[index + 1]].some((other) =>
        CLASS_ESCAPE.test(other ?? ""),
      );
      return token === "-" && besideClass ? "\\-" : token;
    }
    inClass = token === "[";
    if (token === "(?P<") return "(?<";
    return /^[{}\]]$/.test(token) ? `\\${token}` : token;
  });
  return pieces.join("").replace(/^\(\?([ims]+)\)(.*)$/s, "(?$1:$2)");
}

/**
 * The same pattern as JavaScript's Unicode mode wants it, which is the only mode of our validator. That mode
 * refuses what Python, Go and older JavaScript take: `\-`, `\:`, `[\w-.]`, a lone brace. Throws for any other.
 */
export function unicodePattern(pattern: string): string {
  if (compiles(pattern)) return pattern;
  const strict = translated(pattern);
  if (compiles(strict)) return strict;
  throw new Error(`the pattern ${JSON.stringify(pattern)} is not a regular expression`);
}
