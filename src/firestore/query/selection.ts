import { notFoundError, usageError } from "../../base/error.ts";
import type { Firestore } from "../connection.ts";
import { readDocuments } from "../documents.ts";
import { NAME_FIELD } from "../field-path.ts";
import { isDocumentPath, pathOf, splitPath } from "../paths.ts";
import type { Document, Filter } from "../wire.ts";
import { BY_NAME, buildQuery, type Query, type QuerySpec } from "./build.ts";
import { runQuery, type Snapshot } from "./run.ts";

/** The documents that a bulk command works on. */
export interface Selection extends Omit<QuerySpec, "collection"> {
  /** A document, a collection, or "" for the whole database. */
  path: string;
  /** Take in everything below each selected document too. */
  recursive?: boolean;
  limit?: number;
}

/** Sorts before every other id. */
const LOWEST_ID = "__id-9223372036854775808__";

function nameFilter(op: "GREATER_THAN_OR_EQUAL" | "LESS_THAN", referenceValue: string): Filter {
  return { fieldFilter: { field: { fieldPath: NAME_FIELD }, op, value: { referenceValue } } };
}

/**
 * Everything below a path at any depth, in one query that names no collection. It finds the children of
 * missing parents, which walking down from document to document would not.
 */
function descendants(firestore: Firestore, path: string, select: Query["select"]): Query {
  const query: Query = { parent: path, body: { from: [{ allDescendants: true }] }, order: [BY_NAME], select };
  if (path === "" || isDocumentPath(path)) return query;
  // No collection id sorts between this one and the same with a NUL added.
  const filters = [
    nameFilter("GREATER_THAN_OR_EQUAL", firestore.name(`${path}/${LOWEST_ID}`)),
    nameFilter("LESS_THAN", firestore.name(`${path}\0/${LOWEST_ID}`)),
  ];
  return {
    ...query,
    parent: splitPath(path).parent,
    body: { ...query.body, where: { compositeFilter: { op: "AND", filters } } },
  };
}

function isNarrowed({
  group,
  where,
  orderBy,
  limit,
  offset,
  startAt,
  startAfter,
  endAt,
  endBefore,
}: Selection): boolean {
  const bounded = [limit, offset, startAt, startAfter, endAt, endBefore].some((given) => given !== undefined);
  return bounded || Boolean(group || where?.length || orderBy?.length);
}

export function checkSelection(selection: Selection): void {
  const { path } = selection;
  if ((path === "" || isDocumentPath(path)) && isNarrowed(selection)) {
    throw usageError(
      "filters, order and limits apply to a collection",
      "Give a collection's path, or leave them out.",
    );
  }
}

/** The selected documents, all as they stood at one instant. */
export async function* selectDocuments(
  firestore: Firestore,
  selection: Selection,
  snapshot: Snapshot,
): AsyncGenerator<Document> {
  const { path, recursive, select, limit } = selection;
  async function* below(parent: string) {
    for await (const { document } of runQuery(firestore, descendants(firestore, parent, select), {
      snapshot,
    }))
      yield document;
  }

  checkSelection(selection);
  if (isDocumentPath(path)) {
    const { found, readTime } = await readDocuments(firestore, [firestore.name(path)], {
      select,
      ...snapshot,
    });
    snapshot.readTime ??= readTime;
    if (found.size === 0 && !recursive) {
      throw notFoundError(
        `no document at ${path}`,
        "Check the path. For what lies below it, add --recursive.",
      );
    }
    yield* found.values();
    if (recursive) yield* below(path);
  } else if (path === "" || (recursive && !isNarrowed(selection))) yield* below(path);
  else {
    if (recursive && selection.group) {
      throw usageError("--group and --recursive could take a document twice", "Give one of them.");
    }
    const query = buildQuery({ ...selection, collection: path }, firestore.root);
    for await (const { document } of runQuery(firestore, query, { snapshot, limit })) {
      yield document;
      if (recursive) yield* below(pathOf(document.name));
    }
  }
}
