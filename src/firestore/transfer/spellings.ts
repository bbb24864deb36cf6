import { QuiverError } from "../../base/error.ts";
import { parseTimestamp } from "../shared/timestamp.ts";

/**
 * What a cell means under each of two conventions: decimal point and decimal comma, or day first and month
 * first. Undefined where it is no number, or no date, under that one.
 */
export type Interpretations = readonly [string | undefined, string | undefined];

const NUMBERS = [
  {
    form: /^[-+]?(?:[1-9]\d{0,2}(?:[,'’\s]\d{3})+|\d+|(?=\.\d))(?:\.\d+)?(?:e[-+]?\d+)?$/i,
    grouping: /[,'’\s]|^\+/g,
  },
  { form: /^[-+]?(?:[1-9]\d{0,2}(?:[.'’\s]\d{3})+|\d+)(?:,\d+)?(?:e[-+]?\d+)?$/i, grouping: /[.'’\s]|^\+/g },
] as const;

/** A number as JavaScript spells it, read with a decimal point and with a decimal comma. */
export function interpretNumber(cell: string): Interpretations {
  const text = cell.replace(/^−/, "-");
  const [point, comma] = NUMBERS.map(({ form, grouping }) =>
    form.test(text) ? text.replace(grouping, "").replace(",", ".") : undefined,
  );
  return [point, comma];
}

const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);
const CLOCK =
  /(?:T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*([ap]m)?\s*(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$/i;
const YEAR_FIRST = /^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})$/;
const YEAR_LAST = /^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})$/;
const DAY_AND_NAME = /^(\d{1,2})(?:st|nd|rd|th|\.)?[-\s]([a-z]{3,})\.?,?[-\s](\d{4})$/i;
const NAME_AND_DAY = /^([a-z]{3,})\.?\s(\d{1,2})(?:st|nd|rd|th)?,?\s(\d{4})$/i;

/** A date whose century is anyone's guess. */
export const SHORT_YEAR = /^\d{1,2}([-/])(\d{1,2}|[a-z]{3})\1\d\d(\s|$)|^\d\d\.\d\d\.\d\d(\s|$)/i;

const two = (digits: string | number) => String(digits).padStart(2, "0");

function monthNumber(name = ""): string {
  return String(MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1);
}

/** The time of day in RFC 3339. With none it is midnight, and with no zone it is UTC. */
function clockText(clock: RegExpExecArray | null): string {
  const [, hour = "0", minute = "00", second = "00", fraction, half, zone = ""] = clock ?? [];
  const hours = half ? (Number(hour) % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  const offset = /^[-+]/.test(zone) ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}` : "Z";
  return `${two(hours)}:${minute}:${second}${fraction ? `.${fraction}` : ""}${offset}`;
}

/** A date as an RFC 3339 time, read day first and month first. */
export function interpretDate(cell: string): Interpretations {
  const clock = CLOCK.exec(cell);
  const date = cell.slice(0, clock?.index).replace(/^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+/i, "");
  const reading = (year = "", month = "", day = "") => {
    try {
      return parseTimestamp(`${year}-${two(month)}-${two(day)}T${clockText(clock)}`);
    } catch (error) {
      if (error instanceof QuiverError) return undefined;
      throw error;
    }
  };
  const either = YEAR_LAST.exec(date);
  if (either) return [reading(either[3], either[2], either[1]), reading(either[3], either[1], either[2])];
  const [iso, dayFirst, nameFirst] = [YEAR_FIRST, DAY_AND_NAME, NAME_AND_DAY].map((form) => form.exec(date));
  let only: string | undefined;
  if (iso) only = reading(iso[1], iso[2], iso[3]);
  else if (dayFirst) only = reading(dayFirst[3], monthNumber(dayFirst[2]), dayFirst[1]);
  else if (nameFirst) only = reading(nameFirst[3], monthNumber(nameFirst[1]), nameFirst[2]);
  return [only, only];
}

export interface LocatedCell {
  line: number;
  cell: string;
}

/** Which of the two conventions fits every cell of a column. */
export class LocaleDetector {
  readonly fits: [boolean, boolean] = [true, true];
  /** The first cell whose meaning depends on the choice. */
  unclear: LocatedCell | undefined;

  see([first, second]: Interpretations, located: LocatedCell): void {
    this.fits[0] &&= first !== undefined;
    this.fits[1] &&= second !== undefined;
    if (first !== undefined && second !== undefined && first !== second) this.unclear ??= located;
  }

  /** 0 or 1 where the cells settle it, or where it makes no difference. */
  get choice(): 0 | 1 | undefined {
    const [first, second] = this.fits;
    if (first && second && this.unclear) return undefined;
    return second && !first ? 1 : 0;
  }
}
