import { QuiverError } from "../../../base/error.ts";
import { type FieldPath, formatFieldPath, NAME_FIELD } from "../../shared/field-path.ts";
import { parseDocumentPath } from "../../shared/paths.ts";
import { doubleValue, type Filter, type Value } from "../../shared/wire.ts";
import { type Cell, contentOf, plainOf, storedValue, tagOf } from "../engine/cells.ts";
import { isoTime } from "../engine/times.ts";
import { type Collection, holds } from "./collections.ts";

const RANGE_OPERATORS = {
  "<": "LESS_THAN",
  "<=": "LESS_THAN_OR_EQUAL",
  ">": "GREATER_THAN",
  ">=": "GREATER_THAN_OR_EQUAL",
} as const;
export type RangeOperator = keyof typeof RANGE_OPERATORS;
export const isRangeOperator = (text: string): text is RangeOperator => Object.hasOwn(RANGE_OPERATORS, text);

/** An index holds the first 1,500 bytes of a value, so Firestore cannot tell longer ones apart. */
const LONGEST_INDEXED_BYTES = 1400;
const DAY_MS = 86_400_000;

/** Part of what a condition matches in one field, as filters that Firestore takes together. */
export interface Match {
  filters: Filter[];
  /** The field, where Firestore must order by it. */
  ordered?: FieldPath;
  /** Whether all that the filters match meets the condition. */
  exact: boolean;
}

type FieldOperator = NonNullable<Filter["fieldFilter"]>["op"];

function fieldFilter(path: FieldPath, op: FieldOperator, value: Value): Filter {
  return { fieldFilter: { field: { fieldPath: formatFieldPath(path) }, op, value } };
}

export function oneOf(path: FieldPath, values: Value[]): Filter {
  const [only, second] = values;
  return only && !second
    ? fieldFilter(path, "EQUAL", only)
    : fieldFilter(path, "IN", { arrayValue: { values } });
}

/** Enterprise's `!=` also matches a missing field, so this is never exact. */
export function notNull(path: FieldPath): Match {
  return {
    filters: [{ unaryFilter: { op: "IS_NOT_NULL", field: { fieldPath: formatFieldPath(path) } } }],
    ordered: path,
    exact: false,
  };
}

export function notEqual(path: FieldPath, cell: Cell, root: string): Match {
  const isPlain = tagOf(cell) === "boolean" || (typeof cell === "string" && isSendable(cell));
  return isPlain
    ? { ...notNull(path), filters: [fieldFilter(path, "NOT_EQUAL", storedValue(cell, root))] }
    : notNull(path);
}

function isSendable(cell: Cell): boolean {
  if (typeof cell === "string") return Buffer.byteLength(cell) <= LONGEST_INDEXED_BYTES;
  return (
    typeof cell === "bigint" ||
    typeof cell === "number" ||
    tagOf(cell) === "boolean" ||
    tagOf(cell) === "timestamp"
  );
}

/** Servers differ on how an integer beyond 2^53 compares with a double, and on the sign of zero. */
const isLarge = (number: bigint | number) => Math.abs(Number(number)) >= 2 ** 53;

function documentPath(text: string): string | undefined {
  try {
    return parseDocumentPath(text) === text ? text : undefined;
  } catch (error) {
    if (error instanceof QuiverError) return undefined;
    throw error;
  }
}

/** Every stored value that equals a cell, or undefined where they cannot be listed. */
export function equalValues(cell: Cell, root: string): { values: Value[]; exact: boolean } | undefined {
  const plain = plainOf(cell);
  if (typeof plain === "bigint" || typeof plain === "number") {
    const booleans =
      Number(plain) === 0 || Number(plain) === 1 ? [{ booleanValue: Number(plain) === 1 }] : [];
    return { values: [storedValue(plain, root), ...booleans], exact: !isLarge(plain) };
  }
  const isText = typeof cell === "string" || tagOf(cell) === "reference";
  if (!isText || typeof plain !== "string" || !isSendable(plain) || /^([[{]|projects\/)/.test(plain))
    return undefined;
  const [time, path] = [isoTime(plain), documentPath(plain)];
  const others = [
    ...(time ? [{ timestampValue: time }] : []),
    ...(path ? [{ referenceValue: `${root}/${path}` }] : []),
  ];
  return { values: [{ stringValue: plain }, ...others], exact: true };
}

/** The documents whose id or path is among some cells. */
export function namedDocuments(collection: Collection, field: FieldPath, cells: Cell[], root: string) {
  if (field[0] === NAME_FIELD && collection.group) return undefined;
  const values: Value[] = [];
  for (const cell of cells) {
    if (typeof cell !== "string") return undefined;
    const path = documentPath(field[0] === NAME_FIELD ? `${collection.path}/${cell}` : cell);
    if (!path || !holds(collection, path)) return undefined;
    values.push({ referenceValue: `${root}/${path}` });
  }
  return { values, exact: true };
}

export interface Bound {
  operator: RangeOperator;
  cell: Cell;
}

const isLower = ({ operator }: Bound) => operator.startsWith(">");

function passes(value: number, { operator, cell }: Bound): boolean {
  const limit = Number(plainOf(cell));
  return value === limit ? operator.endsWith("=") : value > limit === operator.startsWith(">");
}

function range(path: FieldPath, bounds: Bound[], value: (bound: Bound) => Value, exact = true): Match {
  return {
    filters: bounds.map((bound) => fieldFilter(path, RANGE_OPERATORS[bound.operator], value(bound))),
    ordered: path,
    exact,
  };
}

/** ISO text starts with its date, which its zone puts less than two days from the date in UTC. */
function textAround(path: FieldPath, bounds: Bound[], timeOf: (bound: Bound) => string): Match {
  const day = (bound: Bound | undefined, shift: number) => {
    const date = bound && new Date(Date.parse(timeOf(bound)) + shift * DAY_MS).toISOString().slice(0, 10);
    return date && /^\d/.test(date) ? date : undefined;
  };
  const from = day(bounds.find(isLower), -2) ?? "0";
  const to =
    day(
      bounds.find((bound) => !isLower(bound)),
      3,
    ) ?? ":";
  const filters = [
    fieldFilter(path, "GREATER_THAN_OR_EQUAL", { stringValue: from }),
    fieldFilter(path, "LESS_THAN", { stringValue: to }),
  ];
  return { filters, ordered: path, exact: false };
}

/**
 * What lies within bounds. A filter of Firestore's matches one type, so there is one for each type that the
 * bounds can be compared with. Undefined unless the bounds are of one kind.
 */
export function withinBounds(path: FieldPath, bounds: Bound[], root: string): Match[] | undefined {
  const cells = bounds.map(({ cell }) => cell);
  if (!cells.every(isSendable)) return undefined;
  if (
    cells
      .map(plainOf)
      .every((cell) => (typeof cell === "bigint" || typeof cell === "number") && !isLarge(cell))
  ) {
    // NaN sorts below every number in Firestore, and meets no bound here.
    const closed = bounds.some(isLower)
      ? bounds
      : [...bounds, { operator: ">=" as const, cell: Number.NEGATIVE_INFINITY }];
    const numbers = range(path, closed, ({ cell }) => storedValue(plainOf(cell), root));
    const booleans = [0, 1]
      .filter((bit) => bounds.every((bound) => passes(bit, bound)))
      .map((bit) => ({ booleanValue: bit === 1 }));
    return booleans.length > 0 ? [numbers, { filters: [oneOf(path, booleans)], exact: true }] : [numbers];
  }
  const timeOf = ({ cell }: Bound) =>
    (typeof cell === "string"
      ? isoTime(cell)
      : cell instanceof Uint8Array && tagOf(cell) === "timestamp" && contentOf(cell)) || "";
  const times = bounds.every(timeOf)
    ? [range(path, bounds, (bound) => ({ timestampValue: timeOf(bound) }))]
    : [];
  if (cells.every((cell) => typeof cell === "string"))
    return [...times, range(path, bounds, ({ cell }) => storedValue(cell, root))];
  const stamps = bounds.filter(({ cell }) => typeof cell !== "string");
  return times.length > 0 ? [...times, textAround(path, stamps, timeOf)] : undefined;
}

/** Every value of the same type as a cell, for the types that sort here as they do in Firestore. */
export function sameType(path: FieldPath, cell: Cell): Match | undefined {
  const plain = typeof cell === "bigint" || typeof cell === "number";
  if (!isSendable(cell) || tagOf(cell) === "boolean" || (plain && isLarge(cell))) return undefined;
  const least = plain
    ? doubleValue(Number.NEGATIVE_INFINITY)
    : typeof cell === "string"
      ? { stringValue: "" }
      : { timestampValue: "0001-01-01T00:00:00Z" };
  return range(path, [{ operator: ">=", cell }], () => least);
}

/** Values of a cell's own type, from it onwards. */
export function onwardsFrom(path: FieldPath, cell: Cell, descending: boolean, root: string): Match {
  return range(path, [{ operator: descending ? ">=" : "<=", cell }], () => storedValue(cell, root));
}
