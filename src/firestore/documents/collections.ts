import { messageOf } from "../../base/error.ts";
import { inPool } from "../../base/pool.ts";
import { SECOND, sleep } from "../../base/time.ts";
import type { Firestore } from "../client/connection.ts";
import { descendants } from "../query/descendants.ts";
import { compareUtf8 } from "../shared/field-path.ts";
import { pathOf } from "../shared/paths.ts";
import { LARGEST_PAGE } from "./read.ts";

const REQUESTS_AT_ONCE = 8;

async function* idsFromListing(firestore: Firestore, parent: string): AsyncGenerator<string> {
  let pageToken: string | undefined;
  do {
    const request = { pageSize: LARGEST_PAGE, pageToken };
    const page = await firestore.read(() => firestore.call("listCollectionIds", request, parent));
    yield* page.collectionIds ?? [];
    pageToken = page.nextPageToken;
  } while (pageToken);
}

async function* idsFromDescendants(firestore: Firestore, parent: string): AsyncGenerator<string> {
  for await (const { name } of descendants(firestore, parent, [])) {
    yield* pathOf(name)
      .slice(parent.length + 1)
      .split("/", 1);
  }
}

/** The ids of the collections directly under a document, or under the root for "". */
export async function listCollectionIds(firestore: Firestore, parent: string): Promise<string[]> {
  const ids = (firestore.mayMisroute(parent) ? idsFromDescendants : idsFromListing)(firestore, parent);
  return [...new Set(await Array.fromAsync(ids))].sort(compareUtf8);
}

/** The ids, or why the server did not give them. */
export type Subcollections = { ids: string[]; fault?: undefined } | { ids?: undefined; fault: string };

/**
 * Starts listing the collections under `parents`, for a command whose result stands without them: an
 * Enterprise database can let this call time out. The function returned waits `patienceMs` more at most.
 */
export function startListingSubcollections(firestore: Firestore, parents: string[]) {
  const ids = new Set<string>();
  const failed = (error: unknown): Subcollections => ({ fault: messageOf(error) });
  const listing = inPool(parents, REQUESTS_AT_ONCE, async (parent) => {
    for (const id of await listCollectionIds(firestore, parent)) ids.add(id);
  }).then((): Subcollections => ({ ids: [...ids].sort(compareUtf8) }), failed);
  return (patienceMs: number): Promise<Subcollections> => {
    const late = () => ({ fault: `no answer within ${patienceMs / SECOND} s` });
    return Promise.race([listing, sleep(patienceMs, firestore.runtime.signal).then(late, failed)]);
  };
}
