import { existsSync, statSync } from "#platform/fs.ts";
import { csvLine } from "../../base/csv/writer.ts";
import { usageError } from "../../base/error.ts";
import { type Context, command, Entry } from "../../cli/command.ts";
import { flagName, option } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { put } from "../../firestore/shared/values/fields.ts";
import { type Cell, jsonOf, plainOf, printCell, Type, typeBitOf } from "../../firestore/sql/engine/cells.ts";
import { DatabaseOrigin } from "../../firestore/sql/origins/database.ts";
import { explainSelect, runSelect, type SelectOptions } from "../../firestore/sql/select.ts";
import { fileFlags } from "./file-flags.ts";
import { collectionPath, databaseFlags, readTime } from "./flags.ts";
import { blocking, readFlags, statement } from "./sql-flags.ts";

/** As in an export to CSV, times and references are plain text. NULL is an empty cell. */
function flatCell(cell: Cell): unknown {
  const type = typeBitOf(cell);
  if (type & (Type.timestamp | Type.reference)) return plainOf(cell);
  return type === Type.json ? jsonOf(cell) : (printCell(cell) ?? undefined);
}

function recordMaker(columns: string[], { format }: Context): (cells: Cell[]) => object {
  const isFlat = format === "csv" || format === "table";
  // An object puts keys such as "2026" first, whatever their order.
  const needsOrder = columns.some((name) => /^\d+$/.test(name));
  // A table keeps a column for an empty cell only among the members of `data`, where none may be named so.
  const isWrapped = isFlat && !columns.includes("data");
  const print = isWrapped ? flatCell : isFlat ? (cell: Cell) => flatCell(cell) ?? "" : printCell;
  return (cells) => {
    const record: Record<string, unknown> = {};
    for (const [at, name] of columns.entries()) put(record, name, print(cells[at] ?? null));
    const ordered = needsOrder ? new Proxy(record, { ownKeys: () => columns }) : record;
    return isWrapped ? { data: ordered } : ordered;
  };
}

function refuseIdleFlags(input: Record<string, unknown>): void {
  const hasFile = input.from !== undefined;
  const idle = hasFile ? ["readTime"] : ["into", "idField", ...Object.keys(fileFlags)];
  const given = idle.find((key) => [input[key]].flat().some(Boolean));
  if (given)
    throw usageError(`${flagName(given)} ${hasFile ? "is not for" : "needs"} --from`, "Leave it out.");
}

export default command({
  summary: "Answer a question with one SELECT: joins, groups, subqueries, windows",
  details: `SQLite's dialect. A table is a collection: orders, "users/ada/orders", or "**/orders" for a collection group.
A column is a field: address.city reaches into a map, and json_each(tags) into an array. __name__ is the id and __path__ the path, which a reference equals.
A missing field and null are both NULL; type_of(field) gives the Firestore type, or 'missing'. Timestamps compare with ISO text and datetime('now','-30 days').
All tables are read at one instant, and counted first. --timeout also limits the computing, to 60s by default.`,
  effect: "read",
  list: "resumable",
  input: {
    statement: statement("One SELECT"),
    ...readFlags,
    from: option("FILE", "Query an export, or anything else that import takes, at no cost", text),
    into: option(
      "COLLECTION",
      "With --from: the collection of records that have no paths, if the statement names several",
      collectionPath,
    ),
    idField: option("FIELD", "With --from: the field or column that holds each id", text),
    ...fileFlags,
    readTime,
    ...databaseFlags,
  },
  examples: [
    'sql "SELECT status, count(*) AS orders, sum(total) AS revenue FROM orders GROUP BY status"',
    'sql "SELECT c.name, sum(o.total) AS spent FROM orders o JOIN customers c ON o.customer = c.__path__ GROUP BY c.__name__ ORDER BY spent DESC LIMIT 5"',
    'sql "SELECT name, address.city FROM customers" --from shop.jsonl --out customers.csv',
  ],
  async *run(input, context) {
    const { from } = input;
    refuseIdleFlags(input);
    const options: SelectOptions = {
      async open(pageTime) {
        if (from === undefined)
          return new DatabaseOrigin(await Firestore.open(context, input), {
            ...input,
            readTime: pageTime ?? input.readTime,
          });
        const { FileOrigin } = await import("../../firestore/sql/origins/file.ts");
        return new FileOrigin(from, context, {
          ...input,
          types: input.types.length > 0 ? input.types.flat() : undefined,
        });
      },
      // A file that has changed would give pages of two answers.
      scope:
        from === undefined
          ? [input.project, input.database]
          : [from, existsSync(from) && statSync(from).mtimeMs],
      cursor: context.page.cursor,
      limit: context.page.fetch,
      blocking,
    };
    if (input.explain) {
      yield await explainSelect(input.statement, context, options);
      return;
    }
    const { columns, rows } = await runSelect(input.statement, context, options);
    const recordOf = recordMaker(columns, context);
    let isEmpty = true;
    for await (const { cells, cursor } of rows) {
      isEmpty = false;
      yield new Entry(recordOf(cells), cursor);
    }
    if (isEmpty && context.format === "csv") yield csvLine(columns);
  },
});
