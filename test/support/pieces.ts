import * as fc from "fast-check";

/** Places to cut a text at, as a network or a file's reads might. */
export const cuts = fc.array(fc.nat(), { maxLength: 8 });

export function cutAt(text, places) {
  const ends = [...places.map((place) => place % (text.length + 1)).sort((a, b) => a - b), text.length];
  return ends.map((end, index) => text.slice(ends[index - 1] ?? 0, end));
}

export async function* streamOf(pieces) {
  yield* pieces;
}
