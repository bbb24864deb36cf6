import { QuiverError } from "../../../base/error.ts";
import { checkId } from "../../shared/paths.ts";
import type { Block, Segment } from "../language/outline.ts";
import type { Clues } from "./clues.ts";
import { OTHER_USER, STRANGER } from "./sample-data.ts";

/** Enough for a recursive wildcard to stand for `databases/D/documents` and two documents below. */
const LONGEST_EXPANSION = 7;
const MOST_NAMED_IDS = 10;

function isUsable(id: string): boolean {
  try {
    return checkId(id) !== STRANGER && !/:|\s$/.test(id);
  } catch (error) {
    if (error instanceof QuiverError) return false;
    throw error;
  }
}

/** A document that the match takes, where its recursive wildcard stands for `length` parts. */
function expand(segments: Segment[], length: number, database: string, ids: Map<string, string>) {
  const parts = segments.flatMap((segment): Segment[] =>
    "wildcard" in segment && segment.recursive ? Array.from({ length }, () => segment) : [segment],
  );
  const fits = ["databases", database, "documents"].every((id, index) => {
    const part = parts[index];
    return part && ("wildcard" in part || part.literal === id);
  });
  const path = parts
    .slice(3)
    .map((part) => ("literal" in part ? part.literal : (ids.get(part.wildcard) ?? OTHER_USER)));
  return fits && path.length > 0 && path.length % 2 === 0 && path.every(isUsable) ? [path.join("/")] : [];
}

/**
 * Documents that a match takes: the two shallowest, then the shallowest again with each id that the rules
 * compare a wildcard with. None where it takes no document of this database.
 */
export function samplePaths({ segments }: Block, database: string, version: 1 | 2, clues: Clues[]): string[] {
  const lengths = Array.from({ length: LONGEST_EXPANSION + 1 }, (_, length) => length).slice(2 - version);
  const pathsWith = (ids: Map<string, string>) => [
    ...new Set(lengths.flatMap((length) => expand(segments, length, database, ids))),
  ];
  const named = clues.flatMap(({ wildcards }) => {
    const count = Math.min(MOST_NAMED_IDS, Math.max(0, ...[...wildcards.values()].map((ids) => ids.length)));
    return Array.from({ length: count }, (_, choice) => {
      const chosen = [...wildcards].map(([name, ids]): [string, string] => [
        name,
        ids[choice % ids.length] ?? "",
      ]);
      return pathsWith(new Map(chosen)).slice(0, 1);
    }).flat();
  });
  return [...new Set([...pathsWith(new Map()).slice(0, 2), ...named])];
}
