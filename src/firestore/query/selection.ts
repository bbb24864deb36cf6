import { notFoundError, usageError } from "../../base/error.ts";
import type { Firestore } from "../client/connection.ts";
import { readDocuments } from "../documents/read.ts";
import { isDocumentPath, pathOf } from "../shared/paths.ts";
import type { Document } from "../shared/wire.ts";
import { buildQuery, type QuerySpec } from "./build.ts";
import { descendants } from "./descendants.ts";
import { runQuery, type Snapshot } from "./run.ts";

/** The documents that a bulk command works on. */
export interface Selection extends Omit<QuerySpec, "collection"> {
  /** A document, a collection, or "" for the whole database. */
  path: string;
  /** Take in everything below each selected document too. */
  recursive?: boolean;
  limit?: number;
}

export function isNarrowed({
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
  const below = (parent: string) => descendants(firestore, parent, select, snapshot);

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
