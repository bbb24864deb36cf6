import { distance } from "fastest-levenshtein";

const SHORTEST_PREFIX = 4;

/** The candidate that `word` most likely misspells, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  // Comparing takes time by the product of the lengths, and nobody types a longer word.
  if (word.length > 1000) return undefined;
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(word.length / 3)) + 1;
  const extending: string[] = [];
  for (const candidate of candidates) {
    if (word.length >= SHORTEST_PREFIX && candidate.startsWith(word)) extending.push(candidate);
    if (Math.abs(word.length - candidate.length) >= bestDistance) continue;
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    if (edits < bestDistance && edits < candidate.length) [best, bestDistance] = [candidate, edits];
  }
  // An abbreviation is likelier than two slips: $ref is $reference, and not $geo.
  return extending.length === 1 && bestDistance > 1 ? extending[0] : best;
}

/** "Did you mean X? ", or nothing: the start of a hint. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const best = nearest(word, candidates);
  return best === undefined ? "" : `Did you mean ${best}? `;
}
