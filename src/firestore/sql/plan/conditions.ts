import { type FieldPath, formatFieldPath, NAME_FIELD } from "../../shared/field-path.ts";
import type { Value } from "../../shared/wire.ts";
import { type Cell, tagged } from "../engine/cells.ts";
import { isoTime } from "../engine/times.ts";
import { contains, type Expression, isConstant, operandsOf } from "../syntax/tree.ts";
import { type Collection, isPseudoField, isReserved, type Use } from "./collections.ts";
import {
  type Bound,
  equalValues,
  isRangeOperator,
  type Match,
  namedDocuments,
  notEqual,
  oneOf,
  type RangeOperator,
  sameType,
  withinBounds,
} from "./matches.ts";

const MOST_DISJUNCTIONS = 30;
const MOST_LISTS = 10;
const MIRRORED = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" } as const;

/**
 * A condition on one field of one table. None holds for NULL, so leaving out the documents that fail it
 * changes nothing, on either side of an outer join too.
 */
export type Condition = { field: FieldPath; qualified: boolean } & (
  | { kind: "among"; cells: Cell[] }
  | { kind: "bound"; bound: Bound }
  | { kind: "other than"; cell: Cell }
);

export type Evaluate = (constant: Expression) => Cell;

/** The field of this use that a name stands for, if the table has it. */
export function fieldOf(node: Expression | undefined, { source, core, outerAliases }: Use) {
  if (node?.kind !== "column") return undefined;
  const [first, ...rest] = node.path;
  const qualified =
    rest.length > 0 && [...core.from.map(({ alias }) => alias), ...outerAliases].includes(first);
  if (qualified ? first !== source.alias : core.from.some(({ using }) => using)) return undefined;
  const field = qualified ? rest : node.path;
  return isReserved(field) && !isPseudoField(field) ? undefined : { field, qualified };
}

function conditionOf(node: Expression, use: Use, evaluate: Evaluate): Condition | undefined {
  if (node.kind !== "operator") return undefined;
  const { operator, args } = node;
  const [first, second] = args;
  if (operator === "OR") {
    const parts = operandsOf(node, "OR").map((part) => conditionOf(part, use, evaluate));
    const [head] = parts;
    const isSame = (part?: Condition) =>
      part?.kind === "among" &&
      part.qualified === head?.qualified &&
      formatFieldPath(part.field) === formatFieldPath(head.field);
    const cells = parts.flatMap((part) => (part?.kind === "among" ? part.cells : []));
    return head && parts.every(isSame) ? { ...head, kind: "among", cells } : undefined;
  }
  if (operator === "NOT") {
    const isNull =
      first?.kind === "operator" &&
      first.operator === "IS" &&
      first.args[1]?.kind === "literal" &&
      first.args[1].value === null;
    const inner = first && (isNull ? fieldOf(first.args[0], use) : conditionOf(first, use, evaluate));
    if (!inner || (!isNull && !("cells" in inner))) return undefined;
    const cells = "cells" in inner && Array.isArray(inner.cells) ? inner.cells : [null];
    // NOT IN () holds even for NULL.
    return cells.length > 0 ? { ...inner, kind: "other than", cell: cells[0] ?? null } : undefined;
  }
  if (operator !== "=" && operator !== "IN" && !isRangeOperator(operator)) return undefined;
  const isMirrored = operator !== "IN" && first?.kind !== "column";
  const subject = fieldOf(isMirrored ? second : first, use);
  const values = isMirrored ? args.slice(0, 1) : args.slice(1);
  const isSimple = (value: Expression) =>
    isConstant(value) && !contains(value, ({ kind }) => kind === "collate" || kind === "row");
  if (!subject || values.length > MOST_DISJUNCTIONS * MOST_LISTS || !values.every(isSimple)) return undefined;
  const cells = values.map(evaluate);
  if (!isRangeOperator(operator)) return { ...subject, kind: "among", cells };
  const facing: RangeOperator = isMirrored ? MIRRORED[operator] : operator;
  return { ...subject, kind: "bound", bound: { operator: facing, cell: cells[0] ?? null } };
}

/** The conditions that every row of a use must meet, with undefined for each that Firestore cannot test. */
export function conditionsOf(use: Use, evaluate: Evaluate): (Condition | undefined)[] {
  const { from, where } = use.core;
  const position = from.indexOf(use.source);
  const ons = from.filter(({ join }, at) =>
    join === "LEFT" ? at === position : at >= position && /INNER|CROSS/.test(join),
  );
  return [where, ...ons.map(({ on }) => on)]
    .flatMap((node) => operandsOf(node, "AND"))
    .map((node) => conditionOf(node, use, evaluate));
}

/** The values of another type that a condition looks as if it matched, such as the text "7" for `= 7`. */
export function nearMiss(condition: Condition): Match | undefined {
  const { field } = condition;
  if (isPseudoField(field) || condition.kind === "other than") return undefined;
  const isNumber = (cell: Cell) => typeof cell === "bigint" || typeof cell === "number";
  if (condition.kind === "bound") {
    const { cell } = condition.bound;
    if (typeof cell !== "string") return isNumber(cell) ? sameType(field, "") : undefined;
    if (!/^\d/.test(cell) || isoTime(cell)) return undefined;
    return sameType(field, /^\d{4}-/.test(cell) ? tagged("timestamp", "") : 0n);
  }
  const values = condition.cells.slice(0, MOST_DISJUNCTIONS).flatMap((cell): Value[] => {
    if (isNumber(cell)) return [{ stringValue: String(cell) }];
    return typeof cell === "string" && /^(0|-?[1-9]\d{0,17})$/.test(cell) ? [{ integerValue: cell }] : [];
  });
  return values.length > 0 ? { filters: [oneOf(field, values)], exact: false } : undefined;
}

/** Filters whose matches, taken together, hold every document that meets the conditions. */
export interface Candidate {
  matches: Match[];
  /** Whether it tests every condition. */
  whole: boolean;
}

/** What one field's conditions match, and how many conditions that covers. */
interface Restriction {
  field: FieldPath;
  matches: Match[];
  covers: number;
  disjunctions: number;
}

function equalities(conditions: Condition[], collection: Collection, root: string): Restriction[] {
  return conditions.flatMap((condition) => {
    if (condition.kind !== "among" || condition.cells.length === 0) return [];
    const { cells } = condition;
    const isName = isPseudoField(condition.field);
    const lists = isName
      ? [namedDocuments(collection, condition.field, cells, root)]
      : cells.map((cell) => equalValues(cell, root));
    if (lists.includes(undefined)) return [];
    const values = [
      ...new Map(
        lists.flatMap((list) => list?.values ?? []).map((value) => [JSON.stringify(value), value]),
      ).values(),
    ];
    const field = isName ? [NAME_FIELD] : condition.field;
    const matches = Array.from({ length: Math.ceil(values.length / MOST_DISJUNCTIONS) }, (_, at) => ({
      filters: [oneOf(field, values.slice(at * MOST_DISJUNCTIONS, (at + 1) * MOST_DISJUNCTIONS))],
      // 1 and 1.0 could stand in two lists, and be counted twice.
      exact: lists.every((list) => list?.exact) && values.length <= MOST_DISJUNCTIONS,
    }));
    return [{ field, matches, covers: 1, disjunctions: values.length }];
  });
}

function ranges(conditions: Condition[], root: string): Restriction[] {
  const onFields = conditions.filter(({ field }) => !isPseudoField(field));
  const byField = Map.groupBy(onFields, ({ field }) => formatFieldPath(field));
  const restrictions = [...byField.values()].flatMap((own) => {
    const [{ field } = { field: [] }] = own;
    const asBounds = (condition: Condition): Bound[] => {
      if (condition.kind === "bound") return [condition.bound];
      const [cell, more] = condition.kind === "among" ? condition.cells : [];
      const isTime = cell instanceof Uint8Array && more === undefined && !equalValues(cell, root);
      return isTime
        ? [
            { operator: ">=", cell },
            { operator: "<=", cell },
          ]
        : [];
    };
    const bounds = own.flatMap(asBounds);
    const matches = bounds.length > 0 && withinBounds(field, bounds, root);
    const covers = own.filter((condition) => asBounds(condition).length > 0).length;
    return matches ? [{ field, matches, covers, disjunctions: 2 }] : [];
  });
  const exclusions = onFields.flatMap((condition) =>
    condition.kind === "other than"
      ? [
          {
            field: condition.field,
            matches: [notEqual(condition.field, condition.cell, root)],
            covers: 1,
            disjunctions: 1,
          },
        ]
      : [],
  );
  return [...restrictions, ...exclusions];
}

export function both(a: Match, b: Match): Match {
  return {
    filters: [...a.filters, ...b.filters],
    ordered: a.ordered ?? b.ordered,
    exact: a.exact && b.exact,
  };
}

export const EVERYTHING: Match = { filters: [], exact: true };

/** Ways to ask for a use's documents, from the narrowest, which may need an index, to those that need none. */
export function candidatesFor(
  all: (Condition | undefined)[],
  collection: Collection,
  root: string,
): Candidate[] {
  const conditions = all.flatMap((condition) => condition ?? []);
  const equal = equalities(conditions, collection, root).sort((a, b) => a.disjunctions - b.disjunctions);
  const ranged = ranges(conditions, root);
  const combined = (parts: Restriction[]): Candidate => {
    const taken: Restriction[] = [];
    for (const part of parts) {
      const disjunctions = taken.reduce(
        (product, { disjunctions }) => product * disjunctions,
        part.disjunctions,
      );
      const isNew = taken.every(({ field }) => formatFieldPath(field) !== formatFieldPath(part.field));
      if (taken.length === 0 || (isNew && disjunctions <= MOST_DISJUNCTIONS)) taken.push(part);
    }
    return {
      matches: taken.reduce(
        (sofar, { matches }) => sofar.flatMap((a) => matches.map((b) => both(a, b))),
        [EVERYTHING],
      ),
      whole: taken.reduce((sum, { covers }) => sum + covers, 0) === all.length,
    };
  };
  const byName = equal.filter(({ field }) => isPseudoField(field)).slice(0, 1);
  const choices =
    byName.length > 0
      ? [byName]
      : [[...equal, ...ranged.slice(0, 1)], equal, ...[...equal, ...ranged].map((part) => [part])];
  return [
    ...new Map(
      [...choices, []].map(combined).map((candidate) => [JSON.stringify(candidate.matches), candidate]),
    ).values(),
  ];
}
