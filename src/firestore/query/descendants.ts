import type { Firestore } from "../client/connection.ts";
import { NAME_FIELD } from "../shared/field-path.ts";
import { isDocumentPath, splitPath } from "../shared/paths.ts";
import type { Document, Filter } from "../shared/wire.ts";
import { BY_NAME, type Query } from "./build.ts";
import { runQuery, type Snapshot } from "./run.ts";

/** A late character of private use, the customary end of a range of text in Firestore. */
const LATE_CHARACTER = "\uf8ff";
const LAST_BEFORE_SURROGATES = 0xd7ff;

/** An id that sorts shortly before `id`, in UTF-8 and in UTF-16. Undefined where only NULs would. */
function idBefore(id: string): string | undefined {
  const characters = [...id];
  while (characters.at(-1) === "\0") characters.pop();
  const last = characters.pop()?.codePointAt(0);
  if (last === undefined) return undefined;
  const lower = last > LAST_BEFORE_SURROGATES && last <= 0x10000 ? LAST_BEFORE_SURROGATES : last - 1;
  return characters.join("") + String.fromCodePoint(lower).replace("/", ".") + LATE_CHARACTER;
}

/**
 * No id is the first on both editions: Standard sorts `__id7__` as a number, before all text, and
 * Enterprise as text. So a collection's range starts outside it, in one whose name sorts just before.
 */
function pathBefore(collection: string): string | undefined {
  const { parent, id } = splitPath(collection);
  const before = idBefore(id);
  return before && `${parent && `${parent}/`}${before}/${LATE_CHARACTER}`;
}

/** A query for a range that holds all that is below `path`, and may hold a little of its neighbours. */
export function descendantsQuery(firestore: Firestore, path: string, select: Query["select"]): Query {
  const from = [{ allDescendants: true }];
  const isDocument = isDocumentPath(path);
  const owner = isDocument ? path : splitPath(path).parent;
  const parent = firestore.mayMisroute(owner) ? "" : owner;
  if (parent === path) return { parent, body: { from }, order: [BY_NAME], select };

  const bound = (op: "GREATER_THAN_OR_EQUAL" | "LESS_THAN", at: string): Filter => ({
    fieldFilter: { field: { fieldPath: NAME_FIELD }, op, value: { referenceValue: firestore.name(at) } },
  });
  // No id sorts between this one and the same with a NUL added.
  const end = bound("LESS_THAN", isDocument ? `${path}\0` : `${path}\0/\0`);
  const start = isDocument ? path : pathBefore(path);
  const where: Filter = start
    ? { compositeFilter: { op: "AND", filters: [bound("GREATER_THAN_OR_EQUAL", start), end] } }
    : end;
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
