import { notFoundError, type QuiverError } from "../../base/error.ts";
import { didYouMean } from "../../base/nearest.ts";
import { SECOND } from "../../base/time.ts";
import type { Firestore } from "../client/connection.ts";
import { startListingSubcollections } from "../documents/collections.ts";
import { listWithMissing, refusesShowMissing, rowsFromListing } from "../documents/list-missing.ts";
import type { Row } from "../documents/read.ts";
import { buildQuery } from "../query/build.ts";
import { runQuery } from "../query/run.ts";
import { pathOf, splitPath } from "../shared/paths.ts";
import type { Document } from "../shared/wire.ts";
import { type Shape, shapeOfDocuments } from "./shape.ts";

/** Subcollections cost a request for each document asked, so only this many are, spread over the sample. */
const PARENTS_ASKED = 25;
const LISTING_PATIENCE_MS = 15 * SECOND;

interface Sampling {
  size: number;
  group: boolean;
}

async function firstOf(rows: AsyncIterable<Row>, size: number): Promise<Document[]> {
  const documents: Document[] = [];
  for await (const { document } of rows) if (documents.push(document) === size) break;
  return documents;
}

async function readSample(firestore: Firestore, collection: string, { size, group }: Sampling) {
  const queried = () =>
    firstOf(runQuery(firestore, buildQuery({ collection, group }, firestore.root), { limit: size }), size);
  if (group) return queried();
  try {
    return await firstOf(rowsFromListing(firestore, collection, { wanted: size }), size);
  } catch (error) {
    if (!refusesShowMissing(error)) throw error;
  }
  // Finding missing parents then means reading subcollections, which is worth it only where there is nothing else.
  const documents = await queried();
  if (documents.length > 0) return documents;
  const wanted = Math.min(size, PARENTS_ASKED);
  return firstOf(listWithMissing(firestore, collection, { select: [], wanted }), wanted);
}

async function noDocumentsError(firestore: Firestore, collection: string): Promise<QuiverError> {
  const { parent, id } = splitPath(collection);
  const { ids = [] } = await startListingSubcollections(firestore, [parent])(LISTING_PATIENCE_MS);
  const listing = firestore.command(parent ? ["collections", parent] : ["collections"]);
  return notFoundError(
    `${collection} holds no documents`,
    `${didYouMean(id, ids)}List them with: ${listing}`,
  );
}

/** Reads up to `size` documents of a collection, and describes them. Subcollections may stay unknown. */
export async function sampleCollection(
  firestore: Firestore,
  collection: string,
  sampling: Sampling,
): Promise<{ shape: Shape; subcollections: string[] | undefined }> {
  const documents = await readSample(firestore, collection, sampling);
  if (documents.length === 0) throw await noDocumentsError(firestore, collection);

  const stride = Math.ceil(documents.length / PARENTS_ASKED);
  const parents = documents.filter((_, index) => index % stride === 0).map(({ name }) => pathOf(name));
  const { ids, fault } = await startListingSubcollections(firestore, parents)(LISTING_PATIENCE_MS);
  firestore.runtime.signal.throwIfAborted();
  if (!ids) firestore.runtime.notice(`subcollections are left out, as they could not be listed: ${fault}`);
  const present = documents.filter(({ createTime }) => createTime).map(({ fields }) => fields ?? {});
  return { shape: shapeOfDocuments(present), subcollections: ids };
}
