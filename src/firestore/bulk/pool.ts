import type { Endpoint } from "../client/endpoint.ts";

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
  most = BATCH_WRITES,
): Generator<Item[]> {
  let batch: Item[] = [];
  let characters = 0;
  for (const item of items) {
    const size = charactersOf(item);
    if (batch.length === most || (batch.length > 0 && characters + size > BATCH_CHARACTERS)) {
      yield batch;
      [batch, characters] = [[], 0];
    }
    batch.push(item);
    characters += size;
  }
  if (batch.length > 0) yield batch;
}
