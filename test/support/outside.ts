import { join } from "node:path";
import { describe } from "vitest";

const folder = process.env.QUIVER_OUTSIDE_DATA;

/** A path inside other people's test data. Call it only inside `describeOutside`. */
export function outside(...path) {
  return join(folder, ...path);
}

/** A suite that needs that data. Without it, one skipped entry says so. */
export function describeOutside(title, define) {
  if (folder) describe(title, define);
  else describe(title, (it) => it.skip("needs QUIVER_OUTSIDE_DATA"));
}
