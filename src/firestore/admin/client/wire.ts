import type { google } from "@google-cloud/firestore-api/protos";
import { usageError } from "../../../base/error.ts";
import type { RawJson } from "../../../base/json/json.ts";
import { shellWord } from "../../../base/shell.ts";
import { DAY, HOUR, MINUTE, parseDuration, SECOND } from "../../../base/time.ts";
import { fromMicros, toMicros } from "../../shared/timestamp.ts";

/** The client fills in what a reply leaves out with null, "" or an enum's UNSPECIFIED. */
export type Maybe<T> = T | null | undefined;

export function enumName(value: Maybe<string | number>): string | undefined {
  return !value || String(value).endsWith("UNSPECIFIED") ? undefined : String(value);
}

/** The value where it is one of `names`, typed as such. */
export function oneOfNames<Name extends string>(names: readonly Name[], value: unknown): Name | undefined {
  return names.find((name) => name === value);
}

/** An int64, printed as a number with every digit. */
export function int64(value: Maybe<{ toString(): string }>): RawJson {
  return JSON.rawJSON(String(value ?? 0));
}

export function formatTime(time: Maybe<google.protobuf.ITimestamp>): string | undefined {
  if (!time) return undefined;
  return fromMicros(BigInt(String(time.seconds ?? 0)) * 1_000_000n + BigInt(time.nanos ?? 0) / 1000n);
}

/** A time to clone or export at, in milliseconds. Firestore keeps one snapshot for each whole minute. */
export function parseSnapshotTime(text: string): number {
  const micros = toMicros(text);
  const spare = micros % (BigInt(MINUTE) * 1000n);
  if (spare === 0n) return Number(micros / 1000n);
  throw usageError(`${text} is not a whole minute`, `Use ${fromMicros(micros - spare)}.`);
}

/** A Timestamp or a Duration of whole seconds. */
export function secondsOf(milliseconds: number): { seconds: number } {
  return { seconds: milliseconds / SECOND };
}

const UNITS = Object.entries({ d: DAY, h: HOUR, m: MINUTE });

/** In its largest whole unit, as our flags take it back: `7d`, `90m`. */
export function formatDuration(duration: Maybe<google.protobuf.IDuration>): string | undefined {
  if (!duration) return undefined;
  const milliseconds = Number(duration.seconds ?? 0) * SECOND;
  const [unit, size] = UNITS.find(([, size]) => milliseconds % size === 0) ?? ["s", SECOND];
  return `${milliseconds / size}${unit}`;
}

/** How long data is kept. A bare number is refused: read as seconds, "30" would lose it a month early. */
export function parseLifetime(text: string, longest: string): number {
  const milliseconds = parseDuration(text);
  if (/\d$/.test(text)) throw usageError(`${text} has no unit`, `For days, write ${shellWord(`${text}d`)}.`);
  if (milliseconds > 0 && milliseconds % SECOND === 0 && milliseconds <= parseDuration(longest))
    return milliseconds;
  throw usageError(`${text} is out of range`, `Give whole seconds, from 1s to ${longest}.`);
}
