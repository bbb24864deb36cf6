import { Exit, QuiverError } from "../../base/error.ts";
import { ApiError } from "../../google/api-error.ts";
import { Backoff, isTransient } from "../../google/retry.ts";
import type { Firestore } from "../client/connection.ts";
import { maskPaths, type Row } from "../documents/read.ts";
import { decodeCursor, encodeCursor } from "../shared/cursor.ts";
import { type FieldPath, isWithin } from "../shared/field-path.ts";
import { pathOf } from "../shared/paths.ts";
import { parseTimestamp } from "../shared/timestamp.ts";
import { getField, setField } from "../shared/values/fields.ts";
import type { Document, Fields, StructuredQuery, Value } from "../shared/wire.ts";
import { keepingAbsentFields } from "./absent-fields.ts";
import { orderClause, type Query } from "./build.ts";
import { isNameField } from "./filter.ts";
import type { IndexNeeds } from "./missing-index.ts";

/** The one instant that several reads see. The first read sets it, from the server's clock. */
export interface Snapshot {
  readTime?: string;
}

export interface RunOptions {
  limit?: number;
  cursor?: string;
  snapshot?: Snapshot;
}

/** Gives a missing-index error the command that fixes it. */
export async function withIndexHint(error: unknown, firestore: Firestore, query: Query, needs?: IndexNeeds) {
  const missing =
    error instanceof ApiError && error.status === "FAILED_PRECONDITION" && /index/i.test(error.message);
  if (!missing || !query.spec) return error;
  return (await import("./missing-index.ts")).missingIndexError(
    error,
    firestore,
    query.spec,
    query.order,
    needs,
  );
}

export function projection(select: readonly FieldPath[]): StructuredQuery["select"] {
  return { fields: maskPaths(select).map((fieldPath) => ({ fieldPath })) };
}

/** Ordered fields that `--select` leaves out. They are fetched all the same, to resume from. */
function hiddenFields({ select, order }: Query): FieldPath[] {
  const fields = order.map(({ field }) => field).filter((field) => !isNameField(field));
  return select ? fields.filter((field) => !select.some((chosen) => isWithin(field, chosen))) : [];
}

export function structuredQuery(query: Query, limit?: number): StructuredQuery {
  const select = query.select && projection([...query.select, ...hiddenFields(query)]);
  return { select, ...query.body, orderBy: orderClause(query.order), limit };
}

function only(select: readonly FieldPath[], document: Document): Document {
  const fields: Fields = {};
  const copies = new Set<Fields>();
  for (const path of select) setField(fields, path, getField(document.fields, path), copies);
  return { ...document, fields };
}

/** The values that a document is sorted by. The name is kept as a path, which makes cursors shorter. */
type Position = (Value | string)[];

function positionOf(document: Document, { order }: Query): Position {
  return order.map(({ field }) =>
    isNameField(field) ? pathOf(document.name) : (getField(document.fields, field) ?? { nullValue: null }),
  );
}

/**
 * A query's rows as they arrive. A stream that breaks is taken up after its last row and at the same read
 * time, so no row is lost or doubled.
 */
export async function* runQuery(
  firestore: Firestore,
  given: Query,
  options: RunOptions = {},
): AsyncGenerator<Row> {
  const query = await keepingAbsentFields(firestore, given);
  const { cursor, snapshot = {} } = options;
  const scope = [firestore.name(query.parent), query.body.from, query.body.where, query.order];
  const narrow = hiddenFields(query).length > 0 ? query.select : undefined;
  const backoff = new Backoff(firestore.runtime);
  let remaining = options.limit;
  let last: Document | undefined;
  const start = cursor === undefined ? undefined : decodeCursor<Position>(cursor, scope);

  while (remaining !== 0) {
    const body = structuredQuery(query, remaining);
    const position = last ? positionOf(last, query) : start;
    if (position) {
      const values = position.map((item) =>
        typeof item === "string" ? { referenceValue: firestore.name(item) } : item,
      );
      Object.assign(body, { startAt: { values }, offset: undefined });
    }
    const request = { structuredQuery: body, readTime: snapshot.readTime };
    try {
      for await (const { document, readTime } of firestore.stream("runQuery", request, query.parent)) {
        if (readTime) snapshot.readTime ??= parseTimestamp(readTime);
        if (!document) continue;
        last = document;
        if (remaining !== undefined) remaining--;
        backoff.reset();
        yield {
          document: narrow ? only(narrow, document) : document,
          cursor: () => encodeCursor(positionOf(document, query), scope),
        };
      }
      return;
    } catch (error) {
      // Production can expire a stream's own snapshot within minutes, while a named read time lasts an hour.
      const expired =
        error instanceof QuiverError &&
        error.code === "READ_TIME_TOO_OLD" &&
        request.readTime !== snapshot.readTime;
      if (!expired && !isTransient(error)) throw await withIndexHint(error, firestore, query);
      await backoff.wait(error);
    }
  }
}

/** The query's plan, and with `analyze` what running it cost. */
export async function explainQuery(
  firestore: Firestore,
  query: Query,
  body: StructuredQuery,
  analyze: boolean,
) {
  const request = { structuredQuery: body, explainOptions: { analyze } };
  const read = firestore.read(async () => {
    for await (const { explainMetrics } of firestore.stream("runQuery", request, query.parent)) {
      if (explainMetrics) return explainMetrics;
    }
    throw new QuiverError({
      exit: Exit.failed,
      code: "UNIMPLEMENTED",
      message: "the server sent no query plan",
      hint: "Emulators cannot explain a query. Run it against a real database, or use --dry-run to see the request.",
    });
  });
  return read.catch(async (error: unknown) => Promise.reject(await withIndexHint(error, firestore, query)));
}
