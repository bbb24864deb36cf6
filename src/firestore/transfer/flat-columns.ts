import { QuiverError, usageError } from "../../base/error.ts";
import {
  compareFieldPaths,
  type FieldPath,
  isWithin,
  NAME_FIELD,
  scanFieldPath,
} from "../shared/field-path.ts";
import { pathOf } from "../shared/paths.ts";
import { typeOf } from "../shared/values/fields.ts";
import type { Document, Fields, Value } from "../shared/wire.ts";
import { csvValue, PATH_COLUMN } from "./export-format.ts";

/** A name that can stand in a header as it is. Readers trim a header's cells. */
const BARE = /[^.`\s](?:[^.`]*[^.`\s])?/y;
const NEEDS_BACKTICKS = /[.`]|^\s|\s$/;

const quoted = (name: string) => `\`${name.replace(/[`\\]/g, "\\$&")}\``;

/** The field that a column stands for under `--flatten`. A header that is no path, such as `No.`, is one name. */
export function fieldOfColumn(column: string): FieldPath {
  try {
    const { path, end } = scanFieldPath(column, 0, BARE, (problem) => usageError(problem, ""));
    return end === column.length ? path : [column];
  } catch (error) {
    if (error instanceof QuiverError) return [column];
    throw error;
  }
}

/** Documents as rows with a column for each field inside a map, named like `address.city`. */
export class FlatColumns {
  private readonly select: FieldPath[];
  private readonly extra: string[];

  /** `extra` names columns beside the path that are not fields. A field of such a name gets backticks. */
  constructor(select: FieldPath[] = [], extra: string[] = []) {
    this.select = select.filter(([name]) => name !== NAME_FIELD);
    this.extra = extra;
  }

  /** An empty map has a column of its own, so that it is not lost. */
  cells(fields: Fields, at: FieldPath = [], cells = new Map<string, Value>()): Map<string, Value> {
    for (const [name, value] of Object.entries(fields)) {
      const inner = typeOf(value) === "map" ? value.mapValue?.fields : undefined;
      if (inner && Object.keys(inner).length > 0) this.cells(inner, [...at, name], cells);
      else cells.set(this.column([...at, name]), value);
    }
    return cells;
  }

  /** In the order of `--select`, and then by name. A selected field that no document has gets a column too. */
  arrange(columns: string[]): string[] {
    const paths = columns.map(fieldOfColumn);
    for (const selected of this.select)
      if (!paths.some((path) => isWithin(path, selected))) paths.push(selected);
    const rank = (path: FieldPath) => this.select.findIndex((selected) => isWithin(path, selected));
    return paths
      .sort((a, b) => rank(a) - rank(b) || compareFieldPaths(a, b))
      .map((path) => this.column(path));
  }

  /** A document as a record for a printed table. */
  record({ name, fields = {} }: Document, root: string): object {
    const cells = [...this.cells(fields)].map(([column, value]) => {
      const printed = csvValue(value, root);
      // A printed table would spread an object under `data` over columns.
      const spreads = column === "data" && typeof printed === "object" && !JSON.isRawJSON(printed);
      return [column, spreads ? JSON.stringify(printed) : printed];
    });
    return Object.fromEntries([[PATH_COLUMN, pathOf(name)], ...cells]);
  }

  /** Like `arrange`, for the keys of records. */
  arrangeRecords(keys: string[]): string[] {
    const fields = this.arrange(keys.filter((key) => !this.isReserved(key)));
    return [PATH_COLUMN, ...fields, ...this.extra.filter((name) => keys.includes(name))];
  }

  private isReserved(column: string): boolean {
    return column === PATH_COLUMN || this.extra.includes(column);
  }

  private column(path: FieldPath): string {
    const column = path.map((name) => (NEEDS_BACKTICKS.test(name) ? quoted(name) : name)).join(".");
    return this.isReserved(column) ? quoted(column) : column;
  }
}
