import type { Gemini } from "../../client/gemini.ts";

/** The most that `files.list` allows. */
const PAGE_SIZE = 100;

type Page<T> = Partial<Record<string, T[]>> & { nextPageToken?: string };

/** Every item of a listing, which each reply holds under `field`. A page is fetched only when it is reached. */
export async function* pages<T>(gemini: Gemini, path: string, field: string): AsyncGenerator<T> {
  let pageToken: string | undefined;
  do {
    const query = { pageSize: PAGE_SIZE, pageToken };
    const page = await gemini.free((transport) => transport.json<Page<T>>({ path, query }));
    yield* page[field] ?? [];
    pageToken = page.nextPageToken === pageToken ? undefined : page.nextPageToken;
  } while (pageToken);
}
