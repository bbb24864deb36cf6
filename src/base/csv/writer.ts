/** What a spreadsheet would run, with any apostrophes before it, so that guarding can be reversed. */
const FORMULA = /^'*(?:[\t\r]|\s*[=+\-@＝＋－＠])/;

/** Puts an apostrophe before text that a spreadsheet would run as a formula. */
export function guardCell(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

export function unguardCell(text: string): string {
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
}

/** One RFC 4180 cell. A string is guarded, any other value is written as JSON, and undefined is empty. */
export function csvCell(value: unknown): string {
  if (value === undefined) return "";
  const text = typeof value === "string" ? guardCell(value) : JSON.stringify(value);
  const needsQuotes = text === "" || /[",;\t\r\n]/.test(text) || text.trim().length < text.length;
  return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvLine(values: readonly unknown[]): string {
  return `${values.map(csvCell).join(",")}\n`;
}
