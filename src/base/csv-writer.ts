/** What a spreadsheet would run, with any apostrophes before it, so that guarding can be reversed. */
const FORMULA = /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/;

/** Puts an apostrophe before text that a spreadsheet would run as a formula. */
export function guardCell(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

export function unguardCell(text: string): string {
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
}

/** One RFC 4180 line. Strings are guarded; other values are written as JSON; undefined is an empty cell. */
export function csvLine(values: readonly unknown[]): string {
  const cells = values.map((value) => {
    if (value === undefined) return "";
    const text = typeof value === "string" ? guardCell(value) : JSON.stringify(value);
    return /[",;\t\r\n]|^\s|\s$|^$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  });
  return `${cells.join(",")}\n`;
}
