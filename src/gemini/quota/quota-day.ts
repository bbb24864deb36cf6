import { HOUR, MINUTE, SECOND } from "../../base/time.ts";

let pacificClock: Intl.DateTimeFormat | undefined;

function sinceMidnight(time: number): number {
  pacificClock ??= new Intl.DateTimeFormat("en-US", {
    timeZone: "America/Los_Angeles",
    hourCycle: "h23",
    timeStyle: "medium",
  });
  const [hours = 0, minutes = 0, seconds = 0] = pacificClock.format(time).split(":").map(Number);
  return hours * HOUR + minutes * MINUTE + seconds * SECOND + (time % SECOND);
}

/** The last midnight in Pacific time, when Google's daily quotas began anew. */
export function quotaDayStart(time: number): number {
  // Where the clocks changed today the first guess is an hour out either way, and a second reading mends it.
  const early = time - sinceMidnight(time) + HOUR / 2;
  const elapsed = sinceMidnight(early);
  return elapsed > 12 * HOUR ? early + 24 * HOUR - elapsed : early - elapsed;
}

export function quotaDayEnd(time: number): number {
  return quotaDayStart(quotaDayStart(time) + 36 * HOUR);
}
