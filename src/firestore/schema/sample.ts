import { notFoundError } from "../../base/error.ts";
import { didYouMean } from "../../base/nearest.ts";
import { inPool } from "../../base/pool.ts";
import { listCollectionIds } from "../collections.ts";
import type { Firestore } from "../connection.ts";
import { listWithMissing } from "../documents.ts";
import { pathOf, splitPath } from "../paths.ts";
import { buildQuery } from "../query/build.ts";
import { runQuery } from "../query/run.ts";
import type { Document } from "../wire.ts";
import { type Shape, shapeOfDocuments } from "./shape.ts";

/** Subcollections cost a request for each document asked, so only this many are, spread over the sample. */
const PARENTS_ASKED = 25;
const REQUESTS_AT_ONCE = 8;

/** Reads up to `size` documents of a collection, and describes them. */
export async function sampleCollection(
  firestore: Firestore,
  collection: string,
  { size, group }: { size: number; group: boolean },
): Promise<{ shape: Shape; subcollections: string[] }> {
  const rows = group
    ? runQuery(firestore, buildQuery({ collection, group }, firestore.root), { limit: size })
    : listWithMissing(firestore, collection, { wanted: size });
  const documents: Document[] = [];
  for await (const { document } of rows) if (documents.push(document) === size) break;
  if (documents.length === 0) {
    const { parent, id } = splitPath(collection);
    const listing = firestore.command(parent ? ["collections", parent] : ["collections"]);
    const hint = `${didYouMean(id, await listCollectionIds(firestore, parent))}List them with: ${listing}`;
    throw notFoundError(`${collection} holds no documents`, hint);
  }

  const stride = Math.ceil(documents.length / PARENTS_ASKED);
  const subcollections = new Set<string>();
  await inPool(
    documents.filter((_, index) => index % stride === 0),
    REQUESTS_AT_ONCE,
    async ({ name }) => {
      for (const id of await listCollectionIds(firestore, pathOf(name))) subcollections.add(id);
    },
  );
  const present = documents.filter(({ createTime }) => createTime).map(({ fields }) => fields ?? {});
  return { shape: shapeOfDocuments(present), subcollections: [...subcollections].sort() };
}
