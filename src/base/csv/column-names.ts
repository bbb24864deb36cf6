import { tryParseJson } from "../json/json.ts";

function indexOf(columns: readonly string[], name: string): number {
  const exact = columns.indexOf(name);
  const folded = name.toLowerCase();
  return exact >= 0 ? exact : columns.findIndex((column) => column.toLowerCase() === folded);
}

/**
 * Where `name` stands among `columns`, or -1. Where none matches exactly, it may be in any letter case, have
 * spaces at its ends, as a header may, or be written as a JSON string.
 */
export function columnIndex(columns: readonly string[], name: string): number {
  const asTyped = indexOf(columns, name);
  if (asTyped >= 0) return asTyped;
  const unquoted = name.startsWith('"') ? tryParseJson(name) : undefined;
  const meant = (typeof unquoted === "string" ? unquoted : name).trim();
  return meant === name ? -1 : indexOf(columns, meant);
}

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** How to name a column in a flag, a list included: as it is where that works, else as a JSON string. */
export function spellColumn(columns: readonly string[], column: string): string {
  if (!/^"|[,\p{C}\p{Zl}\p{Zp}]/u.test(column)) return column;
  let quoted = JSON.stringify(column).replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (text) =>
    text.replace(/./gs, escaped),
  );
  // Another column may have that very spelling for its name. A space at the end changes only the spelling.
  while (indexOf(columns, quoted) >= 0) quoted = `${quoted.slice(0, -1)} "`;
  return quoted;
}
