/** Quotes one word for a POSIX shell, so that a hint holding a user's text runs as printed. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

export function shellCommand(words: readonly string[]): string {
  return words.map(shellWord).join(" ");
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
