import { usageError } from "../../base/error.ts";
import type { Firestore } from "../client/connection.ts";
import { type FieldPath, formatFieldPath } from "../shared/field-path.ts";
import { typeOf } from "../shared/values/fields.ts";
import type { Aggregation, Value } from "../shared/wire.ts";
import { type Order, orderClause, type Query } from "./build.ts";
import { isNameField } from "./filter.ts";
import { withIndexHint } from "./run.ts";

export type Measure = { kind: "count" } | { kind: "sum" | "avg"; field: FieldPath };

const MOST_MEASURES = 5;

const aliasOf = ({ kind }: Measure, index: number) => `${kind}_${index}`;

function aggregation(measure: Measure, index: number): Aggregation {
  const operand = measure.kind === "count" ? {} : { field: { fieldPath: formatFieldPath(measure.field) } };
  return { alias: aliasOf(measure, index), [measure.kind]: operand };
}

/**
 * The order that the user gave, and the name only where a bound reaches it. Firestore puts the summed
 * fields after the order that it is sent, and has no index with a field after the name.
 */
function orderToSend({ body, order, spec }: Query): Order[] {
  const bounded = Math.max(body.startAt?.values?.length ?? 0, body.endAt?.values?.length ?? 0);
  return order
    .slice(0, Math.max(bounded, spec?.orderBy?.length ?? 0))
    .filter(({ field }, index) => index < bounded || !isNameField(field));
}

/** Over no numbers, Standard's sum is 0 and Enterprise's is null. */
function figure({ kind }: Measure, value: Value | undefined): Value {
  if (!value) return { nullValue: null };
  return kind === "sum" && typeOf(value) === "null" ? { integerValue: "0" } : value;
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
  const given = orderToSend(query);
  const structuredQuery = { ...query.body, orderBy: given.length > 0 ? orderClause(given) : undefined };
  const request = { structuredAggregationQuery: { structuredQuery, aggregations }, readTime };
  try {
    const replies = await firestore.read(() =>
      Array.fromAsync(firestore.stream("runAggregationQuery", request, query.parent)),
    );
    const results = replies.find(({ result }) => result)?.result?.aggregateFields;
    return measures.map((measure, index) => figure(measure, results?.[aliasOf(measure, index)]));
  } catch (error) {
    const aggregated = measures.flatMap((measure) => (measure.kind === "count" ? [] : [measure.field]));
    throw await withIndexHint(error, firestore, query, { aggregated });
  }
}

export async function countMatches(firestore: Firestore, query: Query, readTime?: string): Promise<number> {
  const [count] = await aggregate(firestore, query, [{ kind: "count" }], readTime);
  return Number(count?.integerValue ?? 0);
}
