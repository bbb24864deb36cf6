import { usageError } from "../../base/error.ts";
import type { ExactJson } from "../../base/json/json.ts";
import { type FieldPath, formatFieldPath, NAME_FIELD } from "../shared/field-path.ts";
import { parseDocumentPath, pathOf, splitPath } from "../shared/paths.ts";
import { type Dialect, fieldError, readValue } from "../shared/values/read.ts";
import type { Filter, Value } from "../shared/wire.ts";
import type { Comparison, Condition, Operator } from "./where.ts";

/** Where a query looks. */
export interface Scope extends Dialect {
  collection: string;
  /** Every collection with that id, at any depth below the collection's parent. */
  group: boolean;
}

const MOST_DISJUNCTIONS = 30;
const MOST_EXCLUSIONS = 10;

export const takesList = (operator: Operator) => /^(IN|NOT_IN|ARRAY_CONTAINS_ANY)$/.test(operator);
export const isInequality = (operator: Operator) => /^(LESS|GREATER|NOT)_/.test(operator);
export const isNameField = (field: FieldPath) => field.length === 1 && field[0] === NAME_FIELD;

/** A value to compare a field with. For `__name__`, a string is a document's id or its path. */
export function readOperand(field: FieldPath, json: ExactJson, scope: Scope): Value {
  if (!isNameField(field)) return readValue(json, scope, field);
  const path =
    typeof json === "string" && parseDocumentPath(json.includes("/") ? json : `${scope.collection}/${json}`);
  const name = path ? `${scope.root}/${path}` : readValue(json, scope, field).referenceValue;
  if (name === undefined)
    throw fieldError(field, "it is compared with an id or a path", 'Put the id in quotes: "42".');
  if (!scope.group && splitPath(pathOf(name)).parent !== scope.collection) {
    throw fieldError(
      field,
      `${pathOf(name)} is not in ${scope.collection}`,
      "Give a document of the queried collection.",
    );
  }
  return { referenceValue: name };
}

function listOperand({ field, operator, operand }: Comparison, scope: Scope): Value {
  if (!Array.isArray(operand) || operand.length === 0) {
    throw fieldError(field, "this operator takes a list of one value or more", 'Write it like ["a","b"].');
  }
  if (operator === "NOT_IN" && operand.length > MOST_EXCLUSIONS) {
    throw fieldError(
      field,
      `not-in takes at most ${MOST_EXCLUSIONS} values`,
      "Exclude the others from the output.",
    );
  }
  return { arrayValue: { values: operand.map((item) => readOperand(field, item, scope)) } };
}

function comparisonFilter(comparison: Comparison, scope: Scope): Filter {
  const { operator: op, operand } = comparison;
  const field = { fieldPath: formatFieldPath(comparison.field) };
  const value = takesList(op)
    ? listOperand(comparison, scope)
    : readOperand(comparison.field, operand, scope);
  if (operand !== null && value.doubleValue !== "NaN") return { fieldFilter: { field, op, value } };
  if (op === "EQUAL") return { unaryFilter: { op: operand === null ? "IS_NULL" : "IS_NAN", field } };
  if (op === "NOT_EQUAL")
    return { unaryFilter: { op: operand === null ? "IS_NOT_NULL" : "IS_NOT_NAN", field } };
  throw fieldError(comparison.field, "null and NaN can be compared only with == and !=", "Use one of those.");
}

function disjunctions(condition: Condition): number {
  if ("join" in condition) {
    return condition.of.map(disjunctions).reduce((a, b) => (condition.join === "OR" ? a + b : a * b));
  }
  const { operator, operand } = condition;
  return takesList(operator) && operator !== "NOT_IN" && Array.isArray(operand) ? operand.length : 1;
}

function filterOf(condition: Condition, scope: Scope): Filter {
  if (!("join" in condition)) return comparisonFilter(condition, scope);
  return {
    compositeFilter: { op: condition.join, filters: condition.of.map((part) => filterOf(part, scope)) },
  };
}

export function buildFilter(condition: Condition, scope: Scope): Filter {
  const count = disjunctions(condition);
  if (count > MOST_DISJUNCTIONS) {
    throw usageError(
      `the filter has ${count} alternatives, and Firestore allows ${MOST_DISJUNCTIONS}`,
      "Split it into several queries. Each value of an in list counts, and lists multiply.",
    );
  }
  return filterOf(condition, scope);
}
