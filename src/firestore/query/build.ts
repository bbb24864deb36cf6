import { usageError, within } from "../../base/error.ts";
import type { ExactJson } from "../../base/json/json.ts";
import {
  compareFieldPaths,
  type FieldPath,
  formatFieldPath,
  NAME_FIELD,
  parseFieldPath,
} from "../shared/field-path.ts";
import { splitPath } from "../shared/paths.ts";
import { tagOf } from "../shared/values/read.ts";
import type { StructuredQuery } from "../shared/wire.ts";
import { buildFilter, isInequality, isNameField, readOperand, type Scope } from "./filter.ts";
import { type Condition, comparisonsIn, joined } from "./where.ts";

export interface Order {
  field: FieldPath;
  direction: "ASCENDING" | "DESCENDING";
}

/** A query as the user gave it. */
export interface QuerySpec {
  collection: string;
  group?: boolean;
  where?: Condition[];
  orderBy?: Order[];
  select?: FieldPath[];
  offset?: number;
  startAt?: ExactJson;
  startAfter?: ExactJson;
  endAt?: ExactJson;
  endBefore?: ExactJson;
}

/** A query ready to run. */
export interface Query {
  /** The document that it runs under, or "". */
  parent: string;
  /** Without order, projection or limit, which depend on how it is run. */
  body: StructuredQuery;
  /** A total order, so that any row can be resumed from. */
  order: Order[];
  select?: readonly FieldPath[];
  /** What it was built from, for explaining a failure or an empty result. */
  spec?: QuerySpec;
}

export const BY_NAME: Order = { field: [NAME_FIELD], direction: "ASCENDING" };

/** `age`, `age desc` or `age:desc`. */
export function parseOrder(text: string): Order {
  const [, field = "", direction = ""] = /^\s*(.*?)(?:[\s:]+(asc|desc)(?:ending)?)?\s*$/is.exec(text) ?? [];
  // A misspelt direction would otherwise pass for part of a name, and match no document.
  if (/[\s,]/.test(field.replace(/`(?:[^`\\]|\\.)*`/gs, ""))) {
    throw usageError(
      `${JSON.stringify(text)} is not a field and a direction`,
      "Write it like 'age desc', one field to a flag. Put a name with a space or a comma in backticks.",
    );
  }
  return { field: parseFieldPath(field), direction: /^desc/i.test(direction) ? "DESCENDING" : "ASCENDING" };
}

/** The order that Firestore itself completes a query with: the fields of inequalities, then the name. */
function totalOrder({ orderBy = [], where = [] }: QuerySpec): Order[] {
  const order = [...orderBy];
  const direction = orderBy.at(-1)?.direction ?? "ASCENDING";
  const inequalities = where.flatMap(comparisonsIn).filter(({ operator }) => isInequality(operator));
  const fields = inequalities.map(({ field }) => field).filter((field) => !isNameField(field));
  for (const field of [...fields.sort(compareFieldPaths), BY_NAME.field]) {
    if (!order.some((given) => compareFieldPaths(given.field, field) === 0)) order.push({ field, direction });
  }
  return order;
}

/** A bound has a value for each leading `--order-by`. It may go on to name a document, as a reference. */
function boundValues(json: ExactJson, spec: QuerySpec, order: Order[], scope: Scope) {
  const hint =
    "Give a JSON array with a value for each --order-by, such as --order-by age --start-at '[21]'.";
  if (!Array.isArray(json) || json.length === 0)
    throw usageError("expected an array of one value or more", hint);
  const namesDocument =
    json.length === order.length && tagOf(json.at(-1) ?? null, scope)?.[0] === "$reference";
  if (json.length > (spec.orderBy?.length ?? 0) && !namesDocument) {
    throw usageError("there are more values than --order-by flags", hint);
  }
  return json.map((item, index) => readOperand(order[index]?.field ?? [], item, scope));
}

export function buildQuery(spec: QuerySpec, root: string): Query {
  const { parent, id } = splitPath(spec.collection);
  const scope: Scope = { root, collection: spec.collection, group: spec.group ?? false };
  const condition = joined("AND", spec.where ?? []);
  const order = totalOrder(spec);

  /** Each end of the range has one flag that stands before its row and one that stands after it. */
  function bound(before: [string, ExactJson | undefined], after: [string, ExactJson | undefined]) {
    if (before[1] !== undefined && after[1] !== undefined) {
      throw usageError(`${before[0]} and ${after[0]} contradict each other`, "Give one of them.");
    }
    const [flag, json] = before[1] === undefined ? after : before;
    if (json === undefined) return undefined;
    return {
      values: within(flag, () => boundValues(json, spec, order, scope)),
      before: flag === before[0] || undefined,
    };
  }

  const body: StructuredQuery = {
    from: [{ collectionId: id, allDescendants: spec.group || undefined }],
    where: condition && within("--where", () => buildFilter(condition, scope)),
    startAt: bound(["--start-at", spec.startAt], ["--start-after", spec.startAfter]),
    endAt: bound(["--end-before", spec.endBefore], ["--end-at", spec.endAt]),
    offset: spec.offset || undefined,
  };
  return { parent, body, order, select: spec.select, spec };
}

export function orderClause(order: readonly Order[]): StructuredQuery["orderBy"] {
  return order.map(({ field, direction }) => ({ field: { fieldPath: formatFieldPath(field) }, direction }));
}
