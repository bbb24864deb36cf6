import type { Firestore } from "../connection.ts";
import { NAME_FIELD } from "../field-path.ts";
import { isDocumentPath, splitPath } from "../paths.ts";
import type { Filter } from "../wire.ts";
import { BY_NAME, type Query } from "./build.ts";

/** Sorts before every other id. */
const LOWEST_ID = "__id-9223372036854775808__";

/**
 * Everything below a path at any depth, in one query that names no collection. It finds the children of
 * missing parents, which walking down from document to document would not.
 */
export function descendants(firestore: Firestore, path: string, select: Query["select"]): Query {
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
  const filters = [
    bound(isDocument ? "GREATER_THAN" : "GREATER_THAN_OR_EQUAL", path),
    bound("LESS_THAN", `${path}\0`),
  ];
  return {
    parent,
    body: { from, where: { compositeFilter: { op: "AND", filters } } },
    order: [BY_NAME],
    select,
  };
}
