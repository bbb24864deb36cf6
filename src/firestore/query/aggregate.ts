import { usageError } from "../../base/error.ts";
import type { Firestore } from "../connection.ts";
import { type FieldPath, formatFieldPath } from "../field-path.ts";
import type { Aggregation, Value } from "../wire.ts";
import { orderClause, type Query } from "./build.ts";
import { withIndexHint } from "./run.ts";

export type Measure = { kind: "count" } | { kind: "sum" | "avg"; field: FieldPath };

const MOST_MEASURES = 5;

function aggregation(measure: Measure, index: number): Aggregation {
  const operand = measure.kind === "count" ? {} : { field: { fieldPath: formatFieldPath(measure.field) } };
  return { alias: `${measure.kind}_${index}`, [measure.kind]: operand };
}

/** The value of each measure, in order, over the documents that match. */
export async function aggregate(
  firestore: Firestore,
  query: Query,
  measures: Measure[],
  readTime?: string,
): Promise<Value[]> {
  if (measures.length > MOST_MEASURES) {
    throw usageError(
      `Firestore computes at most ${MOST_MEASURES} aggregations at once`,
      "Split them over two commands.",
    );
  }
  const aggregations = measures.map(aggregation);
  // Only an order that the user gave is sent: one that ends in the name would call for another index.
  const given = query.body.startAt || query.body.endAt ? query.order : (query.spec?.orderBy ?? []);
  const structuredQuery = { ...query.body, orderBy: given.length > 0 ? orderClause(given) : undefined };
  const request = { structuredAggregationQuery: { structuredQuery, aggregations }, readTime };
  try {
    const replies = await firestore.read(() =>
      Array.fromAsync(firestore.stream("runAggregationQuery", request, query.parent)),
    );
    const results = replies.find(({ result }) => result)?.result?.aggregateFields;
    return aggregations.map(({ alias = "" }) => results?.[alias] ?? { nullValue: null });
  } catch (error) {
    const aggregated = measures.flatMap((measure) => (measure.kind === "count" ? [] : [measure.field]));
    throw await withIndexHint(error, firestore, query, { aggregated });
  }
}

export async function countMatches(firestore: Firestore, query: Query, readTime?: string): Promise<number> {
  const [count] = await aggregate(firestore, query, [{ kind: "count" }], readTime);
  return Number(count?.integerValue ?? 0);
}
