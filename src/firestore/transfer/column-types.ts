import { columnIndex, spellColumn } from "../../base/csv/column-names.ts";
import { usageError } from "../../base/error.ts";
import { type ExactJson, ExactNumber, parseExactJson } from "../../base/json/json.ts";
import { didYouMean, nearest } from "../../base/nearest.ts";
import { shellCommand, shellWord } from "../../base/shell.ts";
import { INT64_MAX, INT64_MIN } from "../shared/values/read.ts";
import type { ImportTable } from "./import-table.ts";
import { interpretDate, interpretNumber, LocaleDetector, type LocatedCell, SHORT_YEAR } from "./spellings.ts";

const TYPES = ["string", "int", "double", "bool", "timestamp", "reference", "bytes", "json"] as const;
export type CellType = (typeof TYPES)[number];

const SYNONYMS = new Map<string, CellType>([
  ["text", "string"],
  ["integer", "int"],
  ["float", "double"],
  ["number", "double"],
  ["boolean", "bool"],
  ["date", "timestamp"],
  ["ref", "reference"],
]);

export interface TypeOptions {
  types?: [column: string, type: CellType][];
  infer?: boolean;
  dateOrder?: "dmy" | "mdy";
  decimal?: "point" | "comma";
  notice?(message: string): void;
}

export interface ColumnType {
  type: CellType;
  /** Which of a number's or a date's two readings holds. */
  reading: 0 | 1;
}

/** One pair of a list. Its name may be a JSON string, and then hold commas. */
const PAIR = /(?<=^|,)(?:\s*"(?:[^"\\]|\\.)*"\s*:\s*\w+\s*(?=,|$)|[^,]*)/gs;

/** `age:int,"price, net":double`. Each name is returned as it was spelled. */
export function parseTypes(list: string): [string, CellType][] {
  return [...list.matchAll(PAIR)].map(([pair]) => {
    const [, column, name = ""] = /^\s*(.+?)\s*:\s*(\w+)\s*$/s.exec(pair) ?? [];
    const type = TYPES.find((known) => known === name.toLowerCase()) ?? SYNONYMS.get(name.toLowerCase());
    if (column !== undefined && type) return [column, type];
    throw usageError(
      `${JSON.stringify(pair)} is not COLUMN:TYPE`,
      `${didYouMean(name, TYPES)}Write it like 'age:int,joined:timestamp', with a name that holds a comma in double quotes. The types: ${TYPES.join(", ")}.`,
    );
  });
}

/** Codes that only look like numbers: `007`, `+4420…`, `12e3`, and more digits than a double keeps. */
const CODE = /^\+|^-?0\d|^\d+e\d+$|\d{16}[.,]|^-?\d{16,}$|\d{18}/i;

/** What only a number with a decimal comma has, and no list of two: grouped thousands, or a 0 after the comma. */
const NO_LIST = /\d[.'’\s]\d{3},|,0\d/;

/** With more cells than this that are no number, a column is plainly text. */
const MOST_STRAYS = 20;

/** What the cells of one column could all be. */
class ColumnProfile {
  readonly numbers = new LocaleDetector();
  readonly dates = new LocaleDetector();
  empty = true;
  booleans = true;
  holdsCodes = false;
  readonly fractional = [false, false];
  /** The first date with a two-digit year, while every cell is a date or such a date. */
  shortYear: LocatedCell | undefined;
  private firstComma: LocatedCell | undefined;
  private mayBeLists = true;
  private datelike = true;
  private numeric = 0;
  private readonly strays: LocatedCell[] = [];

  see(located: LocatedCell): void {
    const { cell } = located;
    this.empty = false;
    this.booleans &&= /^(true|false)$/i.test(cell);
    if (this.strays.length <= MOST_STRAYS) {
      const readings = interpretNumber(cell);
      if (readings.some(Boolean)) this.numeric++;
      else this.strays.push(located);
      this.numbers.see(readings, located);
      this.holdsCodes ||= CODE.test(cell);
      if (cell.includes(",")) {
        this.firstComma ??= located;
        this.mayBeLists &&= !NO_LIST.test(cell);
      }
      for (const [index, text] of readings.entries()) this.fractional[index] ||= /[.e]/i.test(text ?? "");
    }
    if (!this.datelike) return;
    const readings = interpretDate(cell);
    this.dates.see(readings, located);
    this.datelike = SHORT_YEAR.test(cell) || readings.some(Boolean);
    if (!this.datelike) this.shortYear = undefined;
    else if (SHORT_YEAR.test(cell)) this.shortYear ??= located;
  }

  /** The first of the few cells, such as `n/a`, that keep a column of numbers from being one. */
  get stray(): LocatedCell | undefined {
    const few = this.strays.length <= Math.min(MOST_STRAYS, this.numeric - 1);
    return few && !this.holdsCodes ? this.strays[0] : undefined;
  }

  /** A cell such as `2,4`, in a column that is of numbers only if that is no list. */
  get list(): LocatedCell | undefined {
    const needsComma = this.numbers.choice === 1 && !this.holdsCodes;
    return needsComma && this.mayBeLists ? this.firstComma : undefined;
  }

  get inferred(): CellType {
    if (this.empty) return "string";
    if (this.booleans) return "bool";
    if (this.numbers.fits.includes(true) && !this.holdsCodes) return "double";
    return this.datelike ? "timestamp" : "string";
  }
}

interface Column {
  name: string;
  /** All the table's names. */
  among: readonly string[];
}

function ambiguity({ name, among }: Column, located: LocatedCell | undefined, problem: string, fix: string) {
  const place = `line ${located?.line}, column ${JSON.stringify(name)}`;
  return usageError(
    `${place}: ${JSON.stringify(located?.cell)} ${problem}`,
    `${fix}, or keep it as text with ${shellCommand(["--types", `${spellColumn(among, name)}:string`])}`,
  );
}

function dateReading(column: Column, { dates, shortYear }: ColumnProfile, { dateOrder }: TypeOptions): 0 | 1 {
  if (shortYear)
    throw ambiguity(column, shortYear, "is ambiguous: its year has two digits", "Write the year in full");
  if (dateOrder) return dateOrder === "dmy" ? 0 : 1;
  if (dates.choice !== undefined) return dates.choice;
  throw ambiguity(
    column,
    dates.unclear,
    "is ambiguous: the day or the month may come first",
    "Add --date-order dmy or mdy",
  );
}

function numberReading(
  column: Column,
  { numbers }: ColumnProfile,
  { decimal }: TypeOptions,
  commaIsLikely: boolean,
): 0 | 1 {
  if (decimal) return decimal === "point" ? 0 : 1;
  if (numbers.choice !== undefined) return numbers.choice;
  if (!commaIsLikely && !numbers.unclear?.cell.includes(",")) return 0;
  throw ambiguity(
    column,
    numbers.unclear,
    "is ambiguous: the mark may be decimal or group thousands",
    "Add --decimal point or comma",
  );
}

export function findColumn(columns: readonly string[], name: string, flag: string): number {
  const index = columnIndex(columns, name);
  if (index >= 0) return index;
  const spelled = (column: string) => shellWord(spellColumn(columns, column));
  const meant = nearest(name, columns);
  const shown = columns.slice(0, 30).filter((column) => column.length <= 200);
  const hint = `${meant === undefined ? "" : `Did you mean ${spelled(meant)}? `}The columns: ${shown.map(spelled).join(" ")}`;
  throw usageError(`${flag}: there is no column ${JSON.stringify(name)}`, hint);
}

/** Each column's type. It reads every row, since the last may be the one that settles a convention. */
export async function findColumnTypes(
  table: ImportTable,
  options: TypeOptions,
  textColumn: number,
): Promise<ColumnType[]> {
  const given = new Map(
    options.types?.map(([name, type]) => [findColumn(table.columns, name, "--types"), type]),
  );
  const profiles = table.columns.map(() => new ColumnProfile());
  for await (const { line, cells, values } of table.rows) {
    for (const [index, cell] of cells.entries())
      if (cell.trim() && values?.[index] === undefined) profiles[index]?.see({ line, cell: cell.trim() });
  }
  // Where a decimal comma is the custom, files are separated by something else.
  const listsAreLikely = (table.delimiter ?? ",") === "," && options.decimal !== "comma";
  const listIn = (profile: ColumnProfile, index: number) =>
    listsAreLikely && given.get(index) !== "double" ? profile.list : undefined;
  const usesComma = (profile: ColumnProfile, index: number) =>
    profile.numbers.choice === 1 && !profile.holdsCodes && !listIn(profile, index);
  const commaIsLikely = table.delimiter === ";" || profiles.some(usesComma);

  return profiles.map((profile, index) => {
    const column = { name: table.columns[index] ?? "", among: table.columns };
    const list = listIn(profile, index);
    const infers = options.infer && index !== textColumn && !given.has(index);
    const type = given.get(index) ?? (infers && !list ? profile.inferred : "string");
    const stray = list ?? profile.stray;
    if (stray && infers) {
      const cell = JSON.stringify(stray.cell.slice(0, 80));
      const why = list ? ", which may be a list; if it is a number, add --decimal comma" : "";
      options.notice?.(
        `column ${JSON.stringify(column.name)} stays text because of ${cell} on line ${stray.line}${why}`,
      );
    }
    if (type === "timestamp") return { type, reading: dateReading(column, profile, options) };
    if (type !== "int" && type !== "double") return { type, reading: 0 };
    const reading = numberReading(column, profile, options, commaIsLikely);
    return { type: given.has(index) || profile.fractional[reading] ? type : "int", reading };
  });
}

function readInteger(text: string | undefined): ExactJson | undefined {
  const digits = /^(-?\d{1,40})(\.0+)?$/.exec(text ?? "")?.[1];
  const fits = digits !== undefined && BigInt(digits) >= INT64_MIN && BigInt(digits) <= INT64_MAX;
  return fits ? new ExactNumber(String(BigInt(digits))) : undefined;
}

function typed(cell: string, { type, reading }: ColumnType): ExactJson | undefined {
  const tagged = (tag: string, content: ExactJson | undefined) =>
    content === undefined ? undefined : new Map([[tag, content]]);
  switch (type) {
    case "string":
      return cell;
    case "int":
      return readInteger(interpretNumber(cell)[reading]);
    case "double": {
      const text = interpretNumber(cell)[reading];
      return tagged(
        "$double",
        text === undefined ? /^(NaN|-?Infinity)$/.exec(cell)?.[0] : new ExactNumber(text),
      );
    }
    case "bool":
      return /^(true|yes|y|1)$/i.test(cell) || (/^(false|no|n|0)$/i.test(cell) ? false : undefined);
    case "timestamp":
      return tagged("$timestamp", interpretDate(cell)[reading]);
    case "reference":
    case "bytes":
      return tagged(`$${type}`, cell);
    case "json":
      return parseExactJson(cell);
  }
}

/** A cell as typed JSON. An empty cell of any type but string is no field at all. */
export function readCell(cell: string, column: ColumnType): ExactJson | undefined {
  if (column.type === "string") return cell;
  if (cell.trim() === "") return undefined;
  const json = typed(cell.trim(), column);
  if (json !== undefined) return json;
  const hint = "Fix the cell, give the column another type with --types, or set --date-order or --decimal.";
  throw usageError(`${JSON.stringify(cell.slice(0, 80))} is not a valid ${column.type}`, hint);
}
