// Every command or flag in a hint is built here, so that it runs as printed in bash and zsh.

/** zsh takes `=word` for the path of a command, at the start of a word and, by an option, after `=` or `:`. */
const PLAIN = /^(?!=|.*[=:]=)[\w@%+=:,./-]+$/;

/** What a terminal obeys or alters when it is shown or pasted: controls, separators, direction marks. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it finds
const CONTROLS = /([\u0000-\u001f\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]+)/;

const APOSTROPHE = String.raw`'\''`;

/** Bytes mean the same in every locale, which `\u` does not. */
function escapedBytes(text: string): string {
  return `$'${Buffer.from(text).toString("hex").replace(/../g, "\\x$&")}'`;
}

/** Quotes one word. The result is one line of visible text, and POSIX too unless the word holds a control. */
export function shellWord(word: string): string {
  if (PLAIN.test(word)) return word;
  const pieces = word.split(CONTROLS).map((piece, index) => {
    if (index % 2 === 1) return escapedBytes(piece);
    return piece && `'${piece.split("'").join(APOSTROPHE)}'`;
  });
  return pieces.join("") || "''";
}

export function shellCommand(words: readonly string[]): string {
  return words.map(shellWord).join(" ");
}

/** The words of a flag and its value. A value that starts with a dash would be taken for the next flag. */
export function flagWords(flag: string, value: string): string[] {
  return value.startsWith("-") ? [`${flag}=${value}`] : [flag, value];
}

/** A command with its operands and options. An operand that starts with a dash must follow `--`. */
export function shellCall(
  command: readonly string[],
  operands: readonly string[],
  options: readonly string[],
): string {
  const dashed = operands.some((operand) => operand.startsWith("-"));
  return shellCommand([
    ...command,
    ...(dashed ? [...options, "--", ...operands] : [...operands, ...options]),
  ]);
}

/**
 * The same JSON, safe for a person who pastes a command from it without decoding it. JSON doubles the
 * backslash of a quoted apostrophe, which would end the quotes and let the shell run the text after it.
 */
export function keepQuotesClosed(json: string): string {
  return json.replaceAll(String.raw`'\\''`, String.raw`'\\\u0027'`);
}
