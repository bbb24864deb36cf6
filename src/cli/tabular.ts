import { eastAsianWidth } from "get-east-asian-width";
import { csvLine } from "../base/csv-writer.ts";
import { isRecord } from "../base/json.ts";
import { safeJson } from "./terminal.ts";

/** A record's cells by column. The fields under `data` get columns of their own. */
function cellsOf(record: object): Map<string, unknown> {
  const cells = new Map<string, unknown>();
  for (const [key, value] of Object.entries(record)) {
    if (key === "data" && isRecord(value)) {
      for (const [field, item] of Object.entries(value)) {
        cells.set(Object.hasOwn(record, field) ? `data.${field}` : field, item);
      }
    } else if (value !== undefined) cells.set(key, value);
  }
  return cells;
}

function grid(records: readonly object[]): unknown[][] {
  const rows = records.map(cellsOf);
  const header = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  return rows.length === 0 ? [] : [header, ...rows.map((row) => header.map((column) => row.get(column)))];
}

export function renderCsv(records: readonly object[]): string {
  return grid(records).map(csvLine).join("");
}

function tableCell(value: unknown): string {
  if (value === undefined) return "";
  const json = safeJson(value);
  // A string is shown bare unless it holds something that JSON had to escape, quotes aside.
  return typeof value === "string" && !/\\[^"\\]/.test(json.replaceAll("\\\\", "")) ? value : json;
}

/** Columns on a terminal: none for a combining mark, and two for a wide character. */
function stringWidth(text: string): number {
  const visible = [...text.replace(/[\p{Mn}\p{Me}\p{Cf}]/gu, "")];
  return visible.reduce((width, character) => width + eastAsianWidth(character.codePointAt(0) ?? 0), 0);
}

export function renderTable(records: readonly object[]): string {
  const rows = grid(records).map((row) => row.map(tableCell));
  const widths = rows.reduce<number[]>(
    (widest, row) => row.map((cell, column) => Math.max(widest[column] ?? 0, stringWidth(cell))),
    [],
  );
  const pad = (cell: string, column: number) => cell + " ".repeat((widths[column] ?? 0) - stringWidth(cell));
  return rows.map((row) => `${row.map(pad).join("  ").trimEnd()}\n`).join("");
}
