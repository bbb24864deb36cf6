import { csvCell } from "../base/csv/writer.ts";
import { Spool } from "../base/files/spool.ts";
import { isRecord } from "../base/json/json.ts";
import { type Column, type Layout, tableLines } from "./table-layout.ts";
import { safeJson } from "./terminal.ts";
import { textWidth } from "./text-width.ts";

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

/** Columns whose values go into the next command. A very long one is cut like any other. */
const IDENTIFIER = /^(path|id|name|undo|field|__name__|__path__)$/;
const LONGEST_IDENTIFIER = 44;

/** Records as CSV or as an aligned table. The columns are known only after the last, so the rows are spooled. */
export class Table {
  private readonly aligned: boolean;
  private readonly layout: Layout | undefined;
  private readonly columns = new Map<string, Column & { index: number }>();
  private readonly rows = new Spool<[column: number, text: string][]>();
  private count = 0;

  constructor(format: "csv" | "table", layout?: Layout) {
    this.aligned = format === "table";
    this.layout = layout;
  }

  add(record: object): void {
    const row = [...cellsOf(record)].map(([key, value]): [number, string] => {
      const column = this.columns.get(key) ?? this.addColumn(key);
      const text = this.cell(value);
      if (this.aligned) {
        column.width = Math.max(column.width, textWidth(text));
        const exact = column.keepWhole || IDENTIFIER.test(key) || /^-?\d[\d.e+-]*$/.test(text);
        column.keepWhole = exact && column.width <= LONGEST_IDENTIFIER;
      }
      return [column.index, text];
    });
    this.rows.add(row);
    this.count++;
  }

  /** The header and then each row, once. */
  *lines(arrange = (keys: string[]) => keys): Generator<string> {
    const columns = arrange([...this.columns.keys()]).map(
      (key) => this.columns.get(key) ?? this.addColumn(key),
    );
    const rows = Iterator.from(this.rows.items()).map((row) => {
      const cells = new Map(row);
      return columns.map(({ index }) => cells.get(index) ?? "");
    });
    try {
      if (this.aligned) {
        for (const line of tableLines(columns, rows, this.count, this.layout)) yield `${line}\n`;
        return;
      }
      yield `${columns.map(({ name }) => name).join(",")}\n`;
      for (const cells of rows) yield `${cells.join(",")}\n`;
    } finally {
      this.rows.close();
    }
  }

  private addColumn(key: string) {
    const name = this.cell(key);
    const column = { name, index: this.columns.size, width: textWidth(name), keepWhole: false };
    this.columns.set(key, column);
    return column;
  }

  private cell(value: unknown): string {
    return this.aligned ? tableCell(value) : csvCell(value);
  }
}
