import type { Firestore } from "../connection.ts";
import { NAME_FIELD } from "../field-path.ts";
import { isDocumentPath, splitPath } from "../paths.ts";
import type { Document, Filter } from "../wire.ts";
import { BY_NAME, type Query } from "./build.ts";
import { runQuery, type Snapshot } from "./run.ts";

/** Sorts before every other id. */
const LOWEST_ID = "__id-9223372036854775808__";

function descendantsQuery(firestore: Firestore, path: string, select: Query["select"]): Query {
  const from = [{ allDescendants: true }];
  const isDocument = isDocumentPath(path);
  const owner = isDocument ? path : splitPath(path).parent;
  const parent = firestore.mayMisroute(owner) ? "" : owner;
  if (parent === path) return { parent, body: { from }, order: [BY_NAME], select };

  const bound = (op: "GREATER_THAN" | "GREATER_THAN_OR_EQUAL" | "LESS_THAN", at: string): Filter => {
    const referenceValue = firestore.name(isDocument ? at : `${at}/${LOWEST_ID}`);
    return { fieldFilter: { field: { fieldPath: NAME_FIELD }, op, value: { referenceValue } } };
  };
  // No id sorts between this one and the same with a NUL added.
  const end = bound("LESS_THAN", `${path}\0`);
  const start = bound(isDocument ? "GREATER_THAN" : "GREATER_THAN_OR_EQUAL", path);
  // fireemu sorts the lowest id as the text that it is, after every id that starts with a digit or a capital.
  const where: Filter =
    firestore.endpoint.emulator && !isDocument
      ? end
      : { compositeFilter: { op: "AND", filters: [start, end] } };
  return { parent, body: { from, where }, order: [BY_NAME], select };
}

/**
 * Everything below a path at any depth, in one query that names no collection. It finds the children of
 * missing parents, which walking down from document to document would not.
 */
export async function* descendants(
  firestore: Firestore,
  path: string,
  select: Query["select"],
  snapshot?: Snapshot,
): AsyncGenerator<Document> {
  const prefix = `${firestore.name(path)}/`;
  for await (const { document } of runQuery(firestore, descendantsQuery(firestore, path, select), {
    snapshot,
  })) {
    if (document.name.startsWith(prefix)) yield document;
  }
}
