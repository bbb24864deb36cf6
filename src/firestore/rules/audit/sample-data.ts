import type { FieldClue, Side } from "./clues.ts";

/** The ids in an audit. Every document, and every field that names a user, is the other user's. */
export const OTHER_USER = "someone";
export const STRANGER = "stranger";

export interface SampleOptions {
  side: Side;
  /** Which of the values that a field is compared with it takes. With none it takes one that stands out in no way. */
  choice?: number;
  /** The stranger puts their own id where the rules look for the caller's. */
  seize?: boolean;
}

const LONGEST_SAMPLE = 200;
const TIMES = { past: "2020-01-01T00:00:00Z", future: "2100-01-01T00:00:00Z" };

function within(clues: FieldClue[], usual: number): number {
  const least = Math.max(...clues.flatMap((clue) => clue.least ?? []));
  const most = Math.min(...clues.flatMap((clue) => clue.most ?? []));
  return Math.max(least, Math.min(most, usual));
}

function typeOf(clues: FieldClue[]): string {
  const types = clues.flatMap(({ type }) => type ?? []);
  const [named] = [...types.filter((type) => type !== "number"), ...types];
  return named ?? (clues.some(({ caller }) => caller === "holds") ? "list" : "string");
}

/** `clues` are those of one field, on both sides. */
function sampleValue(clues: FieldClue[], { side, choice, seize }: SampleOptions): unknown {
  const own = clues.filter((clue) => clue.side === side);
  const type = typeOf(clues);
  const sizes = clues.filter(({ sized }) => sized);
  const length = (usual: number) => Math.max(0, Math.min(within(sizes, usual), LONGEST_SAMPLE));
  if (seize && own.some(({ caller }) => caller === "is")) return STRANGER;
  if (seize && type === "list" && own.some(({ caller }) => caller === "holds")) return [STRANGER];
  const valuesIn = (some: FieldClue[]) =>
    some.flatMap(({ equals }) => (equals === undefined ? [] : [equals]));
  const values = [...new Set(valuesIn(valuesIn(own).length > 0 ? own : clues))];
  if (choice !== undefined && values.length > 0) return values[choice % values.length];

  if (type === "bool") return false;
  if (type === "map") return {};
  if (type === "list") return Array.from({ length: length(1) }, () => OTHER_USER);
  if (type === "latlng") return { $geo: { lat: 1, lng: 1 } };
  if (type === "bytes") return { $bytes: "AA==" };
  if (type === "path") return { $reference: `${OTHER_USER}/${OTHER_USER}` };
  if (type === "timestamp") {
    const time = (own.find((clue) => clue.time) ?? clues.find((clue) => clue.time))?.time ?? "past";
    if (time === "now" && side === "incoming") return { $serverTimestamp: true };
    return { $timestamp: TIMES[time === "future" ? time : "past"] };
  }
  const word = own.some(({ changes }) => changes) ? "changed" : OTHER_USER;
  if (!/^(int|float|number)$/.test(type)) return "".padEnd(length(word.length), word);
  const bounds = clues.filter(({ sized }) => !sized);
  const number = within(bounds, 1) + (own.find(({ step }) => step)?.step ?? 0);
  return type === "float" ? { $double: number } : number;
}

/** A document with every field that the clues name, as typed JSON. */
export function sampleData(clues: FieldClue[], options: SampleOptions, depth = 0): Record<string, unknown> {
  const fields = Map.groupBy(clues, ({ path }) => path[depth] ?? "");
  return Object.fromEntries(
    [...fields]
      .filter(([name]) => !/^(\$.*|__.*__|)$/s.test(name))
      .map(([name, all]) => {
        const inner = all.filter(({ path }) => path.length > depth + 1);
        return [name, inner.length > 0 ? sampleData(inner, options, depth + 1) : sampleValue(all, options)];
      }),
  );
}
