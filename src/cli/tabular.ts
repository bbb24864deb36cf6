import { eastAsianWidth } from "get-east-asian-width";
import { csvCell } from "../base/csv/writer.ts";
import { Spool } from "../base/files/spool.ts";
import { isRecord } from "../base/json/json.ts";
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

function tableCell(value: unknown): string {
  if (value === undefined) return "";
  const json = safeJson(value);
  // A string is shown bare unless it holds something that JSON had to escape, quotes aside.
  return typeof value === "string" && !/\\[^"\\]/.test(json.replaceAll("\\\\", "")) ? value : json;
}

/** Columns on a terminal: none for a combining mark, and two for a wide character. */
function stringWidth(text: string): number {
  if (!/[^ -~]/.test(text)) return text.length;
  let width = 0;
  for (const character of text.replace(/[\p{Mn}\p{Me}\p{Cf}]/gu, ""))
    width += eastAsianWidth(character.codePointAt(0) ?? 0);
  return width;
}

/** Records as CSV or as an aligned table. The columns are known only after the last, so the rows are spooled. */
export class Table {
  private readonly aligned: boolean;
  private readonly columns = new Map<string, { index: number; width: number }>();
  private readonly rows = new Spool<[column: number, text: string][]>();

  constructor(format: "csv" | "table") {
    this.aligned = format === "table";
  }

  add(record: object): void {
    const row = [...cellsOf(record)].map(([name, value]): [number, string] => {
      const column = this.columns.get(name) ?? {
        index: this.columns.size,
        width: stringWidth(this.cell(name)),
      };
      this.columns.set(name, column);
      const text = this.cell(value);
      if (this.aligned) column.width = Math.max(column.width, stringWidth(text));
      return [column.index, text];
    });
    this.rows.add(row);
  }

  /** The header and then each row, once. */
  *lines(): Generator<string> {
    const widths = [...this.columns.values()].map(({ width }) => width);
    const pad = (cell: string, column: number) =>
      cell + " ".repeat((widths[column] ?? 0) - stringWidth(cell));
    const line = (cells: string[]) =>
      `${this.aligned ? cells.map(pad).join("  ").trimEnd() : cells.join(",")}\n`;
    try {
      yield line([...this.columns.keys()].map((name) => this.cell(name)));
      for (const row of this.rows.items()) {
        const cells = widths.map(() => "");
        for (const [column, text] of row) cells[column] = text;
        yield line(cells);
      }
    } finally {
      this.rows.close();
    }
  }

  private cell(value: unknown): string {
    return this.aligned ? tableCell(value) : csvCell(value);
  }
}
