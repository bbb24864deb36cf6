/** What a cell's format says about its number. A workbook has no other mark of a date. */
export type NumberFormat =
  | { kind: "number" | "date" | "clock" | "duration" }
  /** Such as `00000` for a postal code, whose zeros are in the format alone. */
  | { kind: "code"; digits: number };

export const PLAIN: NumberFormat = { kind: "number" };

const between = (id: number, ...ranges: [number, number][]) =>
  ranges.some(([first, last]) => id >= first && id <= last);

/** The formats that ECMA-376 numbers in 18.8.30, with those for Chinese, Japanese, Korean and Thai. */
export function builtInFormat(id: number): NumberFormat {
  if (id === 46 || id === 79) return { kind: "duration" };
  if (between(id, [18, 21], [32, 35], [45, 47], [55, 56], [75, 76], [78, 80])) return { kind: "clock" };
  return between(id, [14, 17], [22, 22], [27, 36], [50, 58], [71, 81]) ? { kind: "date" } : PLAIN;
}

/** A format code such as `dd/mm/yyyy` or `#,##0.00 "days"`. */
export function customFormat(code: string): NumberFormat {
  if (/^0{3,30}$/.test(code)) return { kind: "code", digits: code.length };
  const unquoted = code.slice(0, 255).replace(/"[^"]*"|[\\_*]./g, "");
  if (/\[(h+|m+|s+)\]/i.test(unquoted)) return { kind: "duration" };
  const [symbols = ""] = unquoted.replace(/\[[^\]]*\]|general|am\/pm|a\/p/gi, "").split(";");
  // A unit may follow the digits without quotes, as in `0.0 m`. Only seconds have digits in a time.
  if (/[0#?]/.test(symbols.replace(/s\.0+/i, "s"))) return PLAIN;
  if (/[dy]/i.test(symbols)) return { kind: "date" };
  if (/[hs]/i.test(symbols)) return { kind: "clock" };
  return /m/i.test(symbols) ? { kind: "date" } : PLAIN;
}
