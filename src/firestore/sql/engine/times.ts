import { QuiverError } from "../../../base/error.ts";
import { parseTimestamp } from "../../shared/timestamp.ts";

const ISO_8601 =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:Z|UTC|([-+]\d\d)(?::?(\d\d))?)?)?$/i;
const IN_UTC = /^.{10}T.{8}(\.\d{1,6})?Z$/;

/** An RFC 3339 time in UTC with six decimals, so that its text sorts as the time does. */
export function fixedWidthTime(time: string): string {
  const utc = IN_UTC.test(time) ? time : parseTimestamp(time);
  return `${utc.slice(0, 19)}.${utc.slice(20, -1).padEnd(6, "0")}Z`;
}

/** A fixed-width time as Google writes it. */
export function shortTime(fixed: string): string {
  return fixed.replace(/\.000000Z$|(?<=\.\d{3})000Z$/, "Z");
}

/** The fixed-width time that ISO text stands for. With no zone it is UTC, and a date alone is its midnight. */
export function isoTime(text: string): string | undefined {
  const [, date, clock = "00:00", seconds = "00", fraction = "0", hours, minutes = "00"] =
    ISO_8601.exec(text) ?? [];
  if (date === undefined) return undefined;
  const zone = hours ? `${hours}:${minutes}` : "Z";
  try {
    return fixedWidthTime(parseTimestamp(`${date}T${clock}:${seconds}.${fraction.slice(0, 6)}${zone}`));
  } catch (error) {
    if (error instanceof QuiverError) return undefined;
    throw error;
  }
}
