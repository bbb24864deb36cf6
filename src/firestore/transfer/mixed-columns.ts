import { spellColumn } from "../../base/csv/column-names.ts";
import { shellCommand } from "../../base/shell.ts";

/** Finds the columns of a sheet that have text, such as `n/a`, among cells of other types. */
export class MixedColumns {
  private readonly firstText = new Map<number, { line: number; cell: string }>();
  private readonly withOthers = new Set<number>();

  see(column: number, line: number, value: unknown): void {
    if (typeof value !== "string") this.withOthers.add(column);
    else if (!this.firstText.has(column)) this.firstText.set(column, { line, cell: value.slice(0, 80) });
  }

  *notices(columns: readonly string[]): Generator<string> {
    for (const [column, { line, cell }] of this.firstText) {
      if (!this.withOthers.has(column)) continue;
      const name = columns[column] ?? "";
      const flag = shellCommand(["--types", `${spellColumn(columns, name)}:string`]);
      yield `column ${JSON.stringify(name)} has text among other types, first ${JSON.stringify(cell)} on line ${line}; to make it all text, add ${flag}`;
    }
  }
}
