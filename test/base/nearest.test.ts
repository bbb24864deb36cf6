import { expect, it } from "vitest";
import { nearest } from "../../src/base/nearest.ts";

it.each([
  ["$ref", ["$geo", "$reference"], "$reference"],
  ["user", ["username", "users"], "users"],
  ["quer", ["query", "get"], "query"],
  ["order", ["order_items", "order_notes"], undefined],
])("takes %s among %j for %s", (word, candidates, meant) => {
  expect(nearest(word, candidates)).toBe(meant);
});
