import { usageError } from "../../base/error.ts";

export const RFC_3339 = /^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?([Zz]|[+-]\d\d:\d\d)$/;

const MICROS_PER_SECOND = 1_000_000n;
/** Firestore holds the years 1 to 9999. */
const FIRST_MS = -62_135_596_800_000;
const LAST_MS = 253_402_300_799_000;

/** Microseconds since the epoch. Firestore keeps no finer digits, so they are dropped. */
export function toMicros(text: string): bigint {
  const [, date, time, fraction = "", zone = ""] = RFC_3339.exec(text) ?? [];
  const ms = Date.parse(`${date}T${time}${zone.toUpperCase()}`);
  // Date.parse rolls 30 February and 24:00 over to the next day.
  const exists =
    ms >= FIRST_MS && ms <= LAST_MS && new Date(`${date}T${time}Z`).toISOString().startsWith(`${date}T`);
  if (!exists) {
    throw usageError(
      `${JSON.stringify(text)} is not an RFC 3339 time`,
      "Write it like 2026-01-02T03:04:05Z or 2026-01-02T04:04:05.123+01:00.",
    );
  }
  return BigInt(ms) * 1000n + BigInt(fraction.padEnd(6, "0").slice(0, 6));
}

/** Whole seconds, and the microseconds after them. Before 1970 too, the fraction counts forwards. */
export function splitMicros(micros: bigint): [seconds: bigint, fraction: bigint] {
  const fraction = ((micros % MICROS_PER_SECOND) + MICROS_PER_SECOND) % MICROS_PER_SECOND;
  return [(micros - fraction) / MICROS_PER_SECOND, fraction];
}

/** UTC with 0, 3 or 6 decimals, as Google writes it. */
export function fromMicros(micros: bigint): string {
  const [seconds, fraction] = splitMicros(micros);
  const whole = new Date(Number(seconds) * 1000).toISOString().slice(0, 19);
  const digits = String(fraction)
    .padStart(6, "0")
    .replace(/(000)+$/, "");
  return digits ? `${whole}.${digits}Z` : `${whole}Z`;
}

/** Checks an RFC 3339 time and returns its one canonical spelling. */
export function parseTimestamp(text: string): string {
  return fromMicros(toMicros(text));
}

/** The last instant that a read can tell from `time`. */
export function instantBefore(time: string): string {
  return fromMicros(toMicros(time) - 1n);
}
