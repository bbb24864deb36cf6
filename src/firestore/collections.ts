import type { Firestore } from "./connection.ts";
import { LARGEST_PAGE } from "./documents.ts";
import { compareUtf8 } from "./field-path.ts";
import { pathOf } from "./paths.ts";
import { descendants } from "./query/descendants.ts";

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
