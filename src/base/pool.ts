/**
 * Runs `work` on each item, at most `width` at a time, taking items only as there is room, and yields each
 * result as it comes. After a failure it starts no more, and throws the first once the others are in. Work
 * under way is always let finish, even where the reader leaves.
 */
export async function* pooled<Item, Result>(
  items: Iterable<Item> | AsyncIterable<Item>,
  width: number,
  work: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const running = new Set<Promise<unknown>>();
  const results: Result[] = [];
  const errors: unknown[] = [];
  async function* untilFewerThan(count: number) {
    while (running.size >= count || results.length > 0) {
      if (results.length === 0) await Promise.race(running);
      yield* results.splice(0);
    }
  }
  try {
    for await (const item of items) {
      const task: Promise<unknown> = work(item).then(
        (result) => running.delete(task) && results.push(result),
        (error: unknown) => running.delete(task) && errors.push(error),
      );
      running.add(task);
      yield* untilFewerThan(width);
      if (errors.length > 0) break;
    }
    yield* untilFewerThan(1);
  } finally {
    await Promise.all(running);
  }
  if (errors.length > 0) throw errors[0];
}

/** The same, for work that has no result. */
export async function inPool<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
  width: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  for await (const _ of pooled(items, width, work));
}
