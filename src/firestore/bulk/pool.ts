import type { Endpoint } from "../endpoint.ts";

/**
 * Runs `work` on each item, at most `width` at a time, taking items only as there is room. After a failure
 * it starts no more, lets those under way finish, and throws the first.
 */
export async function inPool<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
  width: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const running = new Set<Promise<void>>();
  const errors: unknown[] = [];
  try {
    for await (const item of items) {
      const task: Promise<void> = work(item)
        .catch((error: unknown) => void errors.push(error))
        .finally(() => running.delete(task));
      running.add(task);
      if (running.size >= width) await Promise.race(running);
      if (errors.length > 0) break;
    }
  } finally {
    await Promise.all(running);
  }
  if (errors.length > 0) throw errors[0];
}

/** Production rewards requests side by side. An emulator takes them in turn, and only slows under more. */
export function batchesAtOnce({ emulator }: Endpoint): number {
  return emulator ? 1 : 4;
}

const BATCH_WRITES = 250;
/** Google's emulator refuses a request over 4 MiB, and a character may take three bytes. */
const BATCH_CHARACTERS = 1_000_000;

/** Groups items into batches that fit one request. */
export function* inBatches<Item>(
  items: Iterable<Item>,
  charactersOf: (item: Item) => number,
): Generator<Item[]> {
  let batch: Item[] = [];
  let characters = 0;
  for (const item of items) {
    const size = charactersOf(item);
    if (batch.length === BATCH_WRITES || (batch.length > 0 && characters + size > BATCH_CHARACTERS)) {
      yield batch;
      [batch, characters] = [[], 0];
    }
    batch.push(item);
    characters += size;
  }
  if (batch.length > 0) yield batch;
}
