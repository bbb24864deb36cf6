import { compareUtf8 } from "../../shared/field-path.ts";
import { type Cell, plainOf, Type, tagged, tagOf, typeBitOf } from "./cells.ts";
import { isoTime } from "./times.ts";

/** The types that equal a value of SQLite's own: a boolean 1 or 0, a reference its path, JSON its text. */
export const KEYED = Type.boolean | Type.reference | Type.json;

/** Equal for two cells that are equal, unless one is a timestamp and the other text. */
export function keyOf(cell: Cell): Cell {
  return typeBitOf(cell) & KEYED ? plainOf(cell) : cell;
}

export function timeOfText(cell: Cell): Cell | undefined {
  const time = typeof cell === "string" ? isoTime(cell) : undefined;
  return time === undefined ? undefined : tagged("timestamp", time);
}

/** Equal for any two cells that are equal, and also for two spellings of one time. */
export function timeKeyOf(cell: Cell): Cell {
  return timeOfText(cell) ?? keyOf(cell);
}

/** A cell as it is compared with `other`. */
function facing(cell: Cell, other: Cell): Cell {
  if (tagOf(cell) === "boolean") return plainOf(cell);
  return (tagOf(other) === "timestamp" && timeOfText(cell)) || cell;
}

const isNumber = (cell: Cell) => typeof cell === "bigint" || typeof cell === "number";

/** Below, at or above zero. Undefined for two values that have no order, as a number and a string. */
export function order(left: Cell, right: Cell): number | undefined {
  const [a, b] = [facing(left, right), facing(right, left)];
  if (isNumber(a) && isNumber(b)) return a < b ? -1 : Number(a > b);
  if (typeof a === "string" && typeof b === "string") return compareUtf8(a, b);
  const areAlike = a instanceof Uint8Array && b instanceof Uint8Array && tagOf(a) === tagOf(b);
  return areAlike && tagOf(a) !== "nan" ? Buffer.compare(a, b) : undefined;
}

export function equal(a: Cell, b: Cell): boolean {
  return order(keyOf(a), keyOf(b)) === 0 || (tagOf(a) === "nan" && tagOf(b) === "nan");
}
