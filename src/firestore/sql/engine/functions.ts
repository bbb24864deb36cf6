import { QuiverError, usageError } from "../../../base/error.ts";
import { type ExactJson, type ExactObject, parseExactJson, printableJson } from "../../../base/json/json.ts";
import { fromMicros } from "../../shared/timestamp.ts";
import { INT64_MAX, INT64_MIN, membersOf, readValue } from "../../shared/values/read.ts";
import { interpretDate } from "../../transfer/spellings.ts";
import {
  bytesCell,
  type Cell,
  cellOf,
  cellOfJson,
  contentOf,
  jsonOf,
  plainOf,
  STORED_NULL,
  Type,
  tagged,
  tagOf,
  typeBitOf,
  typeNameOf,
} from "./cells.ts";
import { equal, keyOf, order, timeKeyOf, timeOfText } from "./compare.ts";
import { foldCase, likeMatcher } from "./like.ts";
import { fixedWidthTime, isoTime } from "./times.ts";

/** A place in the statement where a value can fail to convert. */
export interface Site {
  text: string;
  /** A failure ends the statement, as it must for a value to be written. Otherwise it gets a notice. */
  strict: boolean;
}

export interface FunctionHost {
  root: string;
  sites: Site[];
  /** For each path that was looked up in a map: the names seen in its place, until it is found. */
  unfound: Map<string, Set<string> | "found">;
  /** Only the first remark on a subject is kept. */
  remark(subject: string, message: string): void;
}

const NUMERIC_TEXT = /^\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*$/i;
const MOST_SEEN_NAMES = 100;
const MICROS_IN = new Map([
  ["seconds", 1_000_000],
  ["milliseconds", 1000],
]);
const TIME_HINT =
  "timestamp() reads dates whose day and month cannot be mistaken, and a number with 'seconds' or 'milliseconds' after it.";

const shown = (cell: Cell) => jsonOf(cell).slice(0, 80).toWellFormed();
const truth = (holds: boolean) => (holds ? 1n : 0n);

function orUndefined<T>(convert: () => T): T | undefined {
  try {
    return convert();
  } catch (error) {
    if (error instanceof QuiverError || error instanceof RangeError) return undefined;
    throw error;
  }
}

function timeOf(cell: Cell, unit: Cell): string | undefined {
  const micros = MICROS_IN.get(String(unit));
  if (typeof cell === "string") {
    const iso = isoTime(cell.trim());
    if (iso) return iso;
    const [dayFirst, monthFirst] = interpretDate(cell.trim());
    const time = dayFirst && monthFirst && dayFirst !== monthFirst ? undefined : (dayFirst ?? monthFirst);
    return time && fixedWidthTime(time);
  }
  if (!micros || cell === null || cell instanceof Uint8Array) return undefined;
  const exact = () => (typeof cell === "bigint" ? cell * BigInt(micros) : BigInt(Math.round(cell * micros)));
  return orUndefined(() => isoTime(fromMicros(exact())));
}

/** The JSON that SQLite's functions look into. Text is JSON only if it opens like an array or an object. */
function containerText(cell: Cell): Cell {
  if (cell === null || (typeof cell === "string" && /^\s*[[{]/.test(cell))) return cell;
  const [json, tag] = [jsonOf(cell), tagOf(cell)];
  if (tag === "geo" || tag === "vector") return json.slice(json.indexOf(":") + 1, -1);
  if (tag === "map") return json.startsWith('{"$map":') ? json.slice('{"$map":'.length, -1) : json;
  // A tag would be taken for a map, so it is the one item of an array.
  return json.startsWith("{") ? `[${json}]` : json;
}

function arithmetic(operator: Cell, a: number, b: number): Cell {
  if (operator === "/") return b === 0 ? null : a / b;
  return operator === "+" ? a + b : operator === "-" ? a - b : a * b;
}

/** The functions that compiled statements call, by name. None can be named in a user's statement. */
export function cellFunctions({
  root,
  sites,
  unfound,
  remark,
}: FunctionHost): Record<string, (...cells: Cell[]) => Cell> {
  const siteAt = (index: Cell) => sites[Number(index)] ?? { text: "", strict: true };
  const matchers = new Map<string, (text: string) => boolean>();

  function unconverted(index: Cell, problem: string, outcome: string, hint: string): null {
    const { text, strict } = siteAt(index);
    if (strict) throw usageError(`${text}: ${problem}`, hint);
    remark(`${text} ${outcome}`, `${text}: ${problem}, so ${outcome}. ${hint}`);
    return null;
  }

  function integerArithmetic(site: Cell, operator: Cell, a: bigint, b: bigint): Cell {
    const { text } = siteAt(site);
    if (operator === "/" && b === 0n) return null;
    const result = operator === "+" ? a + b : operator === "-" ? a - b : operator === "*" ? a * b : a / b;
    if (result < INT64_MIN || result > INT64_MAX) {
      const hint = "Multiply one side by 1.0 to compute with doubles, which round.";
      throw usageError(`${text}: ${a} ${operator} ${b} does not fit in a 64-bit integer`, hint);
    }
    if (operator === "/" && a % b !== 0n)
      remark(
        text,
        `${text}: ${a} / ${b} is ${result}, since both are integers. Multiply by 1.0 first to keep the fraction.`,
      );
    return result;
  }

  return {
    q_plain: plainOf,
    q_key: keyOf,
    q_time_key: timeKeyOf,
    q_time_or_same: (cell) => timeOfText(cell) ?? cell,
    q_path_or_same: (cell) => (tagOf(cell) === "reference" ? plainOf(cell) : cell),
    q_number_or_same: (cell) => (tagOf(cell) === "boolean" ? plainOf(cell) : cell),
    q_equal: (a, b) => (a === null || b === null ? null : truth(equal(a, b))),
    q_order: (a, b) => order(a, b) ?? null,
    q_type: typeNameOf,
    q_bytes: (cell) => (cell instanceof Uint8Array ? bytesCell(cell) : cell),
    q_as_reference: (cell) => (typeof cell === "string" ? tagged("reference", cell) : cell),
    q_lower: (cell) => (typeof cell === "string" ? cell.toLowerCase() : cell),
    q_upper: (cell) => (typeof cell === "string" ? cell.toUpperCase() : cell),
    q_fold: (cell) => (typeof cell === "string" ? foldCase(cell) : cell),
    q_container: containerText,
    q_to_json: jsonOf,
    q_from_json: (json) => (typeof json === "string" ? cellOfJson(json, root) : json),

    q_like(pattern, text, escaper) {
      if (typeof pattern !== "string" || typeof text !== "string" || typeof escaper !== "string") return null;
      const key = `${escaper}\0${pattern}`;
      if (matchers.size > 100) matchers.clear();
      const matches = matchers.get(key) ?? likeMatcher(pattern, escaper);
      matchers.set(key, matches);
      return truth(matches(text));
    },

    /** A field inside a map, where a stored null differs from none. */
    q_member(cell, ...path) {
      if (!(cell instanceof Uint8Array) || tagOf(cell) !== "map") return null;
      let json: ExactJson | undefined = parseExactJson(contentOf(cell));
      const key = path.join(".");
      for (const name of path) {
        const members: ExactObject | undefined = membersOf(json, { root });
        json = members?.get(String(name));
        if (json !== undefined) continue;
        const seen = unfound.get(key) ?? new Set();
        if (seen !== "found" && seen.size < MOST_SEEN_NAMES)
          unfound.set(key, seen.union(members ?? new Set()));
        return null;
      }
      unfound.set(key, "found");
      return json === null ? STORED_NULL : cellOfJson(JSON.stringify(printableJson(json)), root);
    },

    q_number(site, cell) {
      const type = typeBitOf(cell);
      if (type === Type.timestamp || timeOfText(cell)) {
        const hint =
          "Compute with unixepoch(x) or julianday(x), and shift a time with datetime(x, '+1 day').";
        throw usageError(`${siteAt(site).text}: ${shown(cell)} is a time, not a number`, hint);
      }
      const isNumeric =
        typeof cell === "string" ? NUMERIC_TEXT.test(cell) : type & (Type.number | Type.boolean);
      if (isNumeric || cell === null) return plainOf(cell);
      const hint = "Leave such values out with WHERE, or handle them with CASE and type_of().";
      return unconverted(site, `${shown(cell)} is not a number`, "it counts as NULL", hint);
    },

    /** The operand of a cast to a number, of which SQLite takes as much as looks like one. */
    q_castable(site, cell) {
      if (cell === null || typeBitOf(cell) & (Type.number | Type.boolean)) return plainOf(cell);
      const hint = "Clean the text with replace(), or leave such values out with WHERE.";
      if (typeof cell !== "string" || !NUMERIC_TEXT.test(cell))
        unconverted(site, `${shown(cell)} is not a number`, "only its leading digits count, or else 0", hint);
      return plainOf(cell);
    },

    /** The operand of a cast to an integer, which SQLite would clamp, or cut short at an exponent. */
    q_whole(site, cell) {
      if (cell === null || cell instanceof Uint8Array || typeof cell === "bigint") return cell;
      if (typeof cell === "string" && !NUMERIC_TEXT.test(cell)) return cell;
      const size =
        typeof cell === "string" && /^\s*[-+]?\d+\s*$/.test(cell) ? BigInt(cell.trim()) : Number(cell);
      if (size >= INT64_MIN && size <= INT64_MAX) return /e/i.test(String(cell)) ? size : cell;
      throw usageError(
        `${siteAt(site).text}: ${shown(cell)} does not fit in a 64-bit integer`,
        "Cast it to REAL.",
      );
    },

    q_arithmetic(site, operator, a, b) {
      if (a === null || b === null) return null;
      if (typeof a === "bigint" && typeof b === "bigint") return integerArithmetic(site, operator, a, b);
      return arithmetic(operator, Number(a), Number(b));
    },

    q_timestamp(site, cell, unit) {
      if (cell === null || tagOf(cell) === "timestamp") return cell;
      const time = timeOf(cell, unit);
      return time
        ? tagged("timestamp", time)
        : unconverted(site, `${shown(cell)} is not a time`, "it gives NULL", TIME_HINT);
    },

    q_reference(site, cell) {
      if (cell === null || tagOf(cell) === "reference") return cell;
      const value =
        typeof cell === "string" && orUndefined(() => readValue(new Map([["$reference", cell]]), { root }));
      const hint = "Give the whole path, as in reference('users/' || id).";
      return value
        ? cellOf(value, root)
        : unconverted(site, `${shown(cell)} is not a document's path`, "it gives NULL", hint);
    },

    q_null_excluded(site) {
      const { text } = siteAt(site);
      remark(
        text,
        `${text}: the SELECT gives a NULL, so NOT IN holds for no row. Add WHERE … IS NOT NULL to it, or use NOT EXISTS.`,
      );
      return null;
    },

    q_no_date(site, cell) {
      const hint =
        "Give a timestamp or ISO text, and modifiers like '-30 days' or 'start of month'. SQLite has no 'weeks'.";
      return cell === null
        ? null
        : unconverted(site, `SQLite cannot compute it for ${shown(cell)}`, "it gives NULL", hint);
    },
  };
}
