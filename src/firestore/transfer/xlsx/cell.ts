import { usageError } from "../../../base/error.ts";
import { INT64_MAX, INT64_MIN } from "../../shared/values/read.ts";
import { interpretDate } from "../spellings.ts";
import { workbookDamage } from "./archive.ts";
import { type NumberFormat, PLAIN } from "./number-format.ts";
import type { Workbook } from "./workbook.ts";
import { decodeControls } from "./xml.ts";

/** A `<c>` element. */
export interface StoredCell {
  type: string;
  style: number;
  /** Its `<v>`, or its inline string. */
  content: string | undefined;
  hasFormula: boolean;
}

export interface Cell {
  kind: "text" | "integer" | "double" | "boolean" | "timestamp" | "error";
  /** A number as JSON spells it, and a time in RFC 3339. */
  text: string;
  /** Whether it is a whole number whose last digits a spreadsheet may have turned into zeros. */
  rounded?: boolean;
}

const DAY_MS = 86_400_000;
/** Excel takes 1900 for a leap year, so its days 1 to 59 count from one day later than the rest. */
const EPOCH_1900 = Date.UTC(1899, 11, 30);
const EPOCH_1904 = Date.UTC(1904, 0, 1);
const FALSE_LEAP_DAY = 60;
/** Spreadsheets keep 15 digits. */
const FIRST_ROUNDED = 1e15;
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

const digits = (number: number, count = 2) => String(Math.floor(number)).padStart(count, "0");

/** `14:30:00`, or `36:00:00` for a day and a half. */
function clockText(days: number): string {
  const ms = Math.round(Math.abs(days) * DAY_MS);
  const clock = [ms / 3_600_000, (ms / 60_000) % 60, (ms / 1000) % 60].map((part) => digits(part)).join(":");
  return `${days < 0 ? "-" : ""}${clock}${ms % 1000 ? `.${digits(ms % 1000, 3)}` : ""}`;
}

/** A double counts today's days to about a microsecond, and spreadsheets show milliseconds. */
function timeText(days: number, from1904: boolean): string {
  const early = !from1904 && days >= 1 && days < FALSE_LEAP_DAY + 1;
  const time = new Date((from1904 ? EPOCH_1904 : EPOCH_1900) + Math.round((days + (early ? 1 : 0)) * DAY_MS));
  const year = time.getUTCFullYear();
  if (year >= 1 && year <= 9999 && !(early && days >= FALSE_LEAP_DAY))
    return time.toISOString().replace(".000", "");
  throw usageError(
    `${days} is formatted as a date, and there is no such day`,
    "Correct the cell or its format.",
  );
}

function numberCell(content: string, format: NumberFormat, { from1904 }: Workbook): Cell {
  const number = Number(content);
  if (content.length > 400 || !NUMBER.test(content) || !Number.isFinite(number))
    throw workbookDamage(`${JSON.stringify(content.slice(0, 80))} is stored as a number`);
  const { kind } = format;
  // A whole date may be shown as its time alone, and a sum of hours is seldom over a year.
  const hasNoDay =
    kind === "clock" ? number < 366 : kind === "date" && !from1904 && number >= 0 && number < 1;
  if (kind === "duration" || hasNoDay) return { kind: "text", text: clockText(number) };
  if (kind === "date" || kind === "clock") return { kind: "timestamp", text: timeText(number, from1904) };
  if (!Number.isInteger(number)) return { kind: "double", text: String(number) };

  const spelled = /^(-?\d+)(\.0*)?$/.exec(content)?.[1];
  const isLong = Math.abs(number) >= FIRST_ROUNDED;
  if (isLong && spelled === undefined) return { kind: "double", text: String(number), rounded: true };
  const whole = BigInt(spelled ?? number);
  const text = String(whole);
  const rounded = isLong && /^-?\d{15}0+$/.test(text);
  if (format.kind === "code" && whole >= 0n)
    return { kind: "text", text: text.padStart(format.digits, "0"), rounded };
  // Too long for an integer, its digits survive only as text.
  return { kind: whole >= INT64_MIN && whole <= INT64_MAX ? "integer" : "text", text, rounded };
}

/** What a cell holds, or undefined if nothing. Of a formula that is the result which was saved with it. */
export function readSheetCell(stored: StoredCell, workbook: Workbook): Cell | undefined {
  const { type, style, content, hasFormula } = stored;
  if (hasFormula && (content === undefined || (content === "" && type === "n"))) {
    throw usageError(
      "its formula was saved without a result",
      "Open the workbook in a spreadsheet and save it, which works the formulas out.",
    );
  }
  if (!content) return undefined;
  if (type === "inlineStr") return { kind: "text", text: content };
  if (type === "str") return { kind: "text", text: decodeControls(content) };
  const trimmed = content.trim();
  if (type === "n") return numberCell(trimmed, workbook.formats[style] ?? PLAIN, workbook);
  if (type === "e") return { kind: "error", text: trimmed.slice(0, 80) };
  if (type === "b" && /^(0|1|true|false)$/i.test(trimmed))
    return { kind: "boolean", text: String(/1|t/i.test(trimmed)) };
  if (type === "d") {
    const [time] = interpretDate(trimmed.slice(0, 80));
    return time ? { kind: "timestamp", text: time } : { kind: "text", text: trimmed };
  }
  const text = type === "s" && /^\d+$/.test(trimmed) ? workbook.strings[Number(trimmed)] : undefined;
  if (text !== undefined) return text === "" ? undefined : { kind: "text", text };
  throw workbookDamage(
    `${JSON.stringify(trimmed.slice(0, 80))} is no value of the type ${JSON.stringify(type)}`,
  );
}
