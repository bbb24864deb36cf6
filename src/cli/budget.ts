import { isRecord } from "../base/json/json.ts";

export const DEFAULT_RECORDS = 20;
export const DEFAULT_CHARACTERS = 16_000;
/** A record in a list gets a share of the budget, so that one large document does not fill the page. */
export const LISTED_RECORD_CHARACTERS = 4_000;

/** Room for an `$elided` tag. A value shorter than this gains nothing by being elided. */
const TAG_CHARACTERS = 60;

function sizeOf(value: unknown): number {
  return JSON.stringify(value)?.length ?? 0;
}

/** The name of a typed value such as `{"$vector":[…]}`, which is elided whole or not at all. */
function tagOf(value: Record<string, unknown>): string | undefined {
  const [key, ...others] = Object.keys(value);
  return others.length === 0 && key?.startsWith("$") && key !== "$map" ? key.slice(1) : undefined;
}

function elided(value: unknown): { $elided: string } {
  if (typeof value === "string") return { $elided: `string, ${value.length} characters` };
  if (Array.isArray(value)) return { $elided: `array, ${value.length} items` };
  const tag = isRecord(value) ? tagOf(value) : undefined;
  if (tag === undefined && isRecord(value)) return { $elided: `map, ${Object.keys(value).length} fields` };
  return { $elided: `${tag}, ${sizeOf(value)} characters` };
}

/** Shrinks the largest members first, so that the small ones stay readable. */
function shrinkMembers(record: object, room: number): Record<string, unknown> {
  const members = new Map<string, unknown>(Object.entries(record));
  const largestFirst = [...members].map(([key, value]) => ({ key, value, size: sizeOf(value) }));
  largestFirst.sort((a, b) => b.size - a.size);
  let excess = sizeOf(record) - room;
  for (const { key, value, size } of largestFirst) {
    if (excess <= 0 || size <= TAG_CHARACTERS) break;
    const smaller = shrink(value, Math.max(size - excess, room / 4));
    members.set(key, smaller);
    excess -= size - sizeOf(smaller);
  }
  return Object.fromEntries(members);
}

function shrink(value: unknown, room: number): unknown {
  if (sizeOf(value) <= room) return value;
  if (!isRecord(value) || tagOf(value) !== undefined) return elided(value);
  const smaller = shrinkMembers(value, room);
  return sizeOf(smaller) <= room + TAG_CHARACTERS ? smaller : elided(value);
}

/** The record itself where it fits in `room` characters, else a copy with its largest values elided. */
export function elideToFit(record: object, room: number): object {
  return sizeOf(record) <= room ? record : shrinkMembers(record, room);
}
