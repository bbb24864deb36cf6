import { ApiError } from "../../google/api-error.ts";
import type { Firestore } from "../client/connection.ts";
import { descendantsQuery } from "../query/descendants.ts";
import { runQuery, type Snapshot } from "../query/run.ts";
import { decodeCursor, encodeCursor } from "../shared/cursor.ts";
import type { FieldPath } from "../shared/field-path.ts";
import { LARGEST_PAGE, maskPaths, type Row } from "./read.ts";

interface Listing {
  select?: readonly FieldPath[];
  cursor?: string;
  /** How many rows the caller expects to take. */
  wanted?: number;
}

/** A page's token and the rows of it to pass over, or where the server refuses to list, the last id. */
type Position = [token: string, skip: number] | string;

const scopeOf = (firestore: Firestore, collection: string) => ["missing", firestore.name(collection)];

/** Enterprise refuses `showMissing`. No recording says how, so any refusal of the request's form counts. */
export function refusesShowMissing(error: unknown): boolean {
  return (
    error instanceof ApiError && /^(INVALID_ARGUMENT|FAILED_PRECONDITION|UNIMPLEMENTED)$/.test(error.code)
  );
}

/** A collection's documents and missing parents, as the server lists them. */
export async function* rowsFromListing(
  firestore: Firestore,
  collection: string,
  { select, wanted = LARGEST_PAGE }: Listing,
  [token, skip] = ["", 0],
): AsyncGenerator<Row> {
  const scope = scopeOf(firestore, collection);
  do {
    const query = new URLSearchParams({
      showMissing: "true",
      pageSize: String(Math.min(skip + wanted, LARGEST_PAGE)),
    });
    if (token) query.set("pageToken", token);
    for (const path of select ? maskPaths(select) : []) query.append("mask.fieldPaths", path);
    const { documents = [], nextPageToken = "" } = await firestore.read(() =>
      firestore.listPage(collection, query),
    );
    const pageToken = token;
    for (const [index, document] of documents.entries()) {
      const position =
        index + 1 === documents.length && nextPageToken ? [nextPageToken, 0] : [pageToken, index + 1];
      if (index >= skip) yield { document, cursor: () => encodeCursor(position, scope) };
    }
    [token, skip] = [nextPageToken, Math.max(0, skip - documents.length)];
  } while (token);
}

/** The same rows, from all that is below the collection. Each page starts past the last id's subtree. */
async function* rowsFromDescendants(
  firestore: Firestore,
  collection: string,
  { select, wanted = LARGEST_PAGE }: Listing,
  lastId?: string,
): AsyncGenerator<Row> {
  const prefix = `${firestore.name(collection)}/`;
  const query = descendantsQuery(firestore, collection, select);
  const limit = Math.min(wanted, LARGEST_PAGE);
  const snapshot: Snapshot = {};
  let start = lastId === undefined ? undefined : { name: `${prefix}${lastId}\0`, before: true };
  for (let read = limit; read === limit; ) {
    read = 0;
    const startAt = start && { values: [{ referenceValue: start.name }], before: start.before };
    const page = { ...query, body: { ...query.body, startAt } };
    for await (const { document } of runQuery(firestore, page, { limit, snapshot })) {
      read++;
      start = { name: document.name, before: false };
      if (!document.name.startsWith(prefix)) continue;
      const [id = "", below] = document.name.slice(prefix.length).split("/", 2);
      start = { name: `${prefix}${id}\0`, before: true };
      if (id === lastId) continue;
      lastId = id;
      yield {
        document: below === undefined ? document : { name: prefix + id },
        cursor: () => encodeCursor(id, scopeOf(firestore, collection)),
      };
    }
  }
}

/**
 * A collection's documents, with those that exist only as parents of subcollections. These have no
 * `createTime`. A query of the collection cannot find them.
 */
export async function* listWithMissing(
  firestore: Firestore,
  collection: string,
  listing: Listing,
): AsyncGenerator<Row> {
  const { cursor } = listing;
  const position =
    cursor === undefined ? undefined : decodeCursor<Position>(cursor, scopeOf(firestore, collection));
  if (typeof position === "string")
    return yield* rowsFromDescendants(firestore, collection, listing, position);
  let begun = position !== undefined;
  try {
    for await (const row of rowsFromListing(firestore, collection, listing, position)) {
      begun = true;
      yield row;
    }
  } catch (error) {
    if (begun || !refusesShowMissing(error)) throw error;
    yield* rowsFromDescendants(firestore, collection, listing);
  }
}
