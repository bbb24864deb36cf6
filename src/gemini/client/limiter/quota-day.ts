import { DAY, HOUR } from "../../../base/time.ts";

/** The date in `year` of a month's nth Sunday, as midnight UTC. January is month 0. */
function sunday(year: number, month: number, nth: number): number {
  const firstWeekday = new Date(Date.UTC(year, month, 1)).getUTCDay();
  return Date.UTC(year, month, 1 + ((7 - firstWeekday) % 7) + 7 * (nth - 1));
}

/**
 * When a date begins in Pacific time. Summer time runs from 2 a.m. on March's second Sunday to 2 a.m. on
 * November's first. The rule stands here because Intl's time zones would add 7 MB to each executable.
 */
function pacificMidnight(date: number): number {
  const year = new Date(date).getUTCFullYear();
  const isSummer = date > sunday(year, 2, 2) && date <= sunday(year, 10, 1);
  return date + (isSummer ? 7 : 8) * HOUR;
}

/** The last midnight in Pacific time, when Google's daily quotas began anew. */
export function quotaDayStart(time: number): number {
  const date = Math.floor(time / DAY) * DAY;
  return pacificMidnight(date) <= time ? pacificMidnight(date) : pacificMidnight(date - DAY);
}

export function quotaDayEnd(time: number): number {
  return quotaDayStart(quotaDayStart(time) + 36 * HOUR);
}
