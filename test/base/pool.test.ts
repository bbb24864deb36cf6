import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, it } from "vitest";
import { pooled } from "../../src/base/pool.ts";

/** Work that ends only when the test says so. */
function held() {
  const started = new Map();
  return { started, work: (item) => started.set(item, Promise.withResolvers()).get(item).promise };
}

it("yields results as they come, with no more at work than its width", async () => {
  const { started, work } = held();
  const results = Array.fromAsync(pooled("abc", 2, work));
  await nextTurn();
  expect([...started.keys()]).toEqual(["a", "b"]);
  for (const item of "bca") {
    started.get(item).resolve(item);
    await nextTurn();
  }
  expect(await results).toEqual(["b", "c", "a"]);
});

it("starts nothing after a failure, and throws it once the work under way is in", async () => {
  const { started, work } = held();
  const pool = pooled("abc", 2, work);
  const first = pool.next();
  await nextTurn();
  started.get("a").reject(new Error("broken"));
  await nextTurn();
  started.get("b").resolve("b");
  expect((await first).value).toBe("b");
  await expect(pool.next()).rejects.toThrow("broken");
  expect(started.has("c")).toBe(false);
});
