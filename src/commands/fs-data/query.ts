import { usageError, within } from "../../base/error.ts";
import { command, Entry } from "../../cli/command.ts";
import { argument, option, optionWithDefault, toggle } from "../../cli/parameter.ts";
import { decimal, exactJsonInput, integer, oneOf } from "../../cli/values.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { buildQuery } from "../../firestore/query/build.ts";
import { noticeMismatches } from "../../firestore/query/mismatch.ts";
import {
  findNearest,
  MOST_NEIGHBOURS,
  nearestQuery,
  readQueryVector,
} from "../../firestore/query/nearest.ts";
import { explainQuery, runQuery, structuredQuery } from "../../firestore/query/run.ts";
import { printDocument, printValue } from "../../firestore/shared/values/print.ts";
import { collectionPath, databaseFlags, fieldPath, readTime, select } from "./flags.ts";
import { flatTable, flatten } from "./flatten.ts";
import { filterFlags } from "./query-flags.ts";

export default command({
  summary: "Find documents by filter, order or vector distance",
  details: `A filter is FIELD OPERATOR VALUE, joined with and, or and brackets.
Operators: == != < <= > >= in not-in array-contains array-contains-any.
A value is typed JSON, a bare word (a string) or a bare RFC 3339 time (a timestamp). The field __name__ is the id.
A missing index exits 5, and the hint is the command that creates it.`,
  effect: "read",
  list: "resumable",
  input: {
    collection: argument("COLLECTION", "Such as users, or users/ada/orders", collectionPath),
    ...filterFlags,
    select,
    flatten,
    offset: option("N", "Skip N matches, which are still billed", integer(0, 2 ** 31 - 1)),
    readTime,
    near: option("JSON", "Find the documents nearest to this vector; --limit says how many", exactJsonInput),
    nearField: option("FIELD", "The vector field to search", fieldPath),
    distance: optionWithDefault(
      "MEASURE",
      "How nearness is measured",
      oneOf("cosine", "euclidean", "dot-product"),
      "cosine",
    ),
    distanceThreshold: option(
      "NUMBER",
      "Leave out documents less near than this",
      decimal(-Number.MAX_SAFE_INTEGER),
    ),
    explain: toggle("Print the query's plan in place of its results"),
    analyze: toggle("Like --explain, but run the query and add what it cost"),
    ...databaseFlags,
  },
  examples: [
    "query users --where 'age >= 21 and plan in [pro, team]' --order-by 'age desc' --limit 5",
    "query orders --group --where 'placed > 2026-01-01T00:00:00Z' --select total",
    "query notes --near '[0.1,0.2]' --near-field embedding --limit 3",
  ],
  async *run(input, context) {
    const { near, nearField: field, distance: measure, distanceThreshold: threshold } = input;
    const { cursor, fetch: wanted } = context.page;
    const limit = wanted && wanted - 1;
    if ((near === undefined) !== (field === undefined)) {
      throw usageError(
        "--near and --near-field go together",
        "For example: --near '[0.1,0.2]' --near-field embedding",
      );
    }
    const vector = near === undefined ? undefined : within("--near", () => readQueryVector(near));
    const search = vector && field && { vector, field, measure, threshold, count: limit ?? MOST_NEIGHBOURS };
    const flat = input.flatten
      ? await flatTable(input.select, context, search ? ["distance"] : [])
      : undefined;
    const print = flat?.print ?? printDocument;
    const firestore = await Firestore.open(context, input);
    const query = buildQuery(input, firestore.root);

    if (input.explain || input.analyze) {
      const body = search ? nearestQuery(query, search) : structuredQuery(query, limit);
      yield await explainQuery(firestore, query, body, input.analyze);
      return;
    }
    if (flat) yield flat.order;
    if (search) {
      for (const row of await findNearest(firestore, query, search, { cursor, readTime: input.readTime })) {
        const distance = row.distance && printValue(row.distance, firestore.root);
        yield new Entry({ ...print(row.document, firestore.root), distance }, row.cursor);
      }
    } else {
      let empty = cursor === undefined;
      for await (const row of runQuery(firestore, query, {
        cursor,
        limit: wanted,
        snapshot: { readTime: input.readTime },
      })) {
        empty = false;
        yield new Entry(print(row.document, firestore.root), row.cursor);
      }
      if (empty) await noticeMismatches(firestore, input);
    }
  },
});
