import { usageError } from "../../base/error.ts";
import type { ExactJson } from "../../base/json/json.ts";
import type { Firestore } from "../client/connection.ts";
import type { Row } from "../documents/read.ts";
import { decodeCursor, encodeCursor } from "../shared/cursor.ts";
import { type FieldPath, formatFieldPath } from "../shared/field-path.ts";
import { itemsOf, typeOf } from "../shared/values/fields.ts";
import { readValue } from "../shared/values/read.ts";
import type { StructuredQuery, Value } from "../shared/wire.ts";
import type { Query } from "./build.ts";
import { projection, withIndexHint } from "./run.ts";

const MEASURES = { cosine: "COSINE", euclidean: "EUCLIDEAN", "dot-product": "DOT_PRODUCT" } as const;

/** Firestore returns at most this many neighbours. */
export const MOST_NEIGHBOURS = 1000;

/** The server puts each distance in a field of our choosing. */
const DISTANCE_FIELD = "quiver_vector_distance";

export interface Search {
  vector: Value;
  field: FieldPath;
  measure: keyof typeof MEASURES;
  threshold?: number;
  count: number;
}

/** `[0.1, 0.2]` or `{"$vector":[0.1, 0.2]}`. */
export function readQueryVector(json: ExactJson): Value {
  const value = readValue(Array.isArray(json) ? new Map([["$vector", json]]) : json, { root: "" });
  if (typeOf(value) === "vector" && itemsOf(value.mapValue?.fields?.value).length > 0) return value;
  throw usageError("expected a vector", 'Write it like [0.1,0.2] or {"$vector":[0.1,0.2]}.');
}

export function nearestQuery({ body, select, spec }: Query, search: Search): StructuredQuery {
  if (spec?.orderBy?.length || body.startAt || body.endAt || body.offset) {
    throw usageError(
      "--near orders by distance",
      "Leave out --order-by, --offset and the start and end flags.",
    );
  }
  if (search.count > MOST_NEIGHBOURS) {
    throw usageError(`--near finds at most ${MOST_NEIGHBOURS} documents`, "Give a smaller --limit.");
  }
  const findNearest = {
    vectorField: { fieldPath: formatFieldPath(search.field) },
    queryVector: search.vector,
    distanceMeasure: MEASURES[search.measure],
    limit: search.count,
    distanceResultField: DISTANCE_FIELD,
    distanceThreshold: search.threshold,
  };
  return { select: select && projection([...select, [DISTANCE_FIELD]]), ...body, findNearest };
}

/** The nearest documents, nearest first. There is no position to resume from, so a cursor counts rows. */
export async function findNearest(
  firestore: Firestore,
  query: Query,
  search: Search,
  { cursor, readTime }: { cursor?: string; readTime?: string },
) {
  const scope = [firestore.name(query.parent), query.body, search.vector, search.field, search.measure];
  const skip = cursor === undefined ? 0 : decodeCursor<number>(cursor, scope);
  const request = { structuredQuery: nearestQuery(query, search), readTime };
  try {
    const replies = await firestore.read(() =>
      Array.fromAsync(firestore.stream("runQuery", request, query.parent)),
    );
    const rows = replies
      .flatMap(({ document }) => document ?? [])
      .map((found, index): Row & { distance?: Value } => {
        const { [DISTANCE_FIELD]: distance, ...fields } = found.fields ?? {};
        return { document: { ...found, fields }, distance, cursor: () => encodeCursor(index + 1, scope) };
      });
    return rows.slice(skip);
  } catch (error) {
    const dimension = itemsOf(search.vector.mapValue?.fields?.value).length;
    throw await withIndexHint(error, firestore, query, { vector: { field: search.field, dimension } });
  }
}
