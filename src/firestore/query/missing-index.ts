import type { QuiverError } from "../../base/error.ts";
import { shellCall, shellCommand } from "../../base/shell.ts";
import type { Firestore } from "../client/connection.ts";
import { type FieldPath, formatFieldPath, NAME_FIELD } from "../shared/field-path.ts";
import { splitPath } from "../shared/paths.ts";
import type { Order, QuerySpec } from "./build.ts";
import { isInequality } from "./filter.ts";
import { type Index, type IndexField, indexFromLink } from "./index-link.ts";
import { type Comparison, type Condition, joined } from "./where.ts";

/** What a query asks of an index beyond its filters and order. */
export interface IndexNeeds {
  aggregated?: FieldPath[];
  vector?: { field: FieldPath; dimension: number };
}

/** Firestore runs each alternative of an `or` by itself, so each needs its own index. */
function alternatives(condition: Condition | undefined): Comparison[][] {
  if (!condition) return [[]];
  if (!("join" in condition)) return [[condition]];
  const parts = condition.of.map(alternatives);
  if (condition.join === "OR") return parts.flat();
  return parts.reduce((all, next) => all.flatMap((head) => next.map((tail) => [...head, ...tail])));
}

/** Equalities first, then the order, then what is aggregated or searched. */
function derivedFields(
  comparisons: Comparison[],
  order: Order[],
  { aggregated = [], vector }: IndexNeeds,
): IndexField[] {
  const entry = (field: FieldPath, mode: string): IndexField => ({ fieldPath: formatFieldPath(field), mode });
  const ordered = order.map(({ field, direction }) =>
    entry(field, direction === "DESCENDING" ? "desc" : "asc"),
  );
  const equalities = comparisons
    .filter(({ operator }) => !isInequality(operator))
    .map(({ field, operator }) => entry(field, operator.startsWith("ARRAY") ? "contains" : "asc"))
    .filter(
      ({ fieldPath, mode }) => mode === "contains" || !ordered.some((other) => other.fieldPath === fieldPath),
    );
  const sorting = ordered.filter(({ fieldPath }) => fieldPath !== NAME_FIELD);
  const summed = aggregated
    .map((field) => entry(field, "asc"))
    .filter(({ fieldPath }) => ![...equalities, ...sorting].some((other) => other.fieldPath === fieldPath));
  const last = vector
    ? [entry(vector.field, `vector:${vector.dimension}`)]
    : summed.length > 0
      ? summed
      : ordered.slice(sorting.length);
  return [
    ...new Map([...equalities, ...sorting, ...last].map((field) => [JSON.stringify(field), field])).values(),
  ];
}

/** An index ends with the name, in the direction of the field before it, without being told. */
function withoutImpliedName(fields: IndexField[]): IndexField[] {
  const at = fields.findIndex(({ fieldPath }) => fieldPath === NAME_FIELD);
  const implied = fields[at - 1]?.mode === "desc" ? "desc" : "asc";
  return fields[at]?.mode === implied && fields.length > 1 ? fields.toSpliced(at, 1) : fields;
}

function derivedIndexes(spec: QuerySpec, order: Order[], needs: IndexNeeds): Index[] {
  const indexes = alternatives(joined("AND", spec.where ?? [])).map((comparisons) => ({
    collection: splitPath(spec.collection).id,
    group: spec.group ?? false,
    fields: derivedFields(comparisons, order, needs),
  }));
  // A collection's single fields are indexed unasked.
  const composite = indexes.filter(({ group, fields }) => group || withoutImpliedName(fields).length > 1);
  return composite.length > 0 ? composite : indexes;
}

function createCommand({ collection, group, fields }: Index, firestore: Firestore): string {
  const flags = withoutImpliedName(fields).flatMap(({ fieldPath, mode }) => [
    "--field",
    `${fieldPath}:${mode}`,
  ]);
  const options = [...(group ? ["--group"] : []), ...flags, ...firestore.flags];
  return shellCall(["fs-admin", "create-index"], [collection], options);
}

/** The server's error, with the `fs-admin` command that fixes it as its whole hint. */
export function missingIndexError(
  error: QuiverError,
  firestore: Firestore,
  spec: QuerySpec,
  order: Order[],
  needs: IndexNeeds = {},
): QuiverError {
  if (/currently building|not ready yet/i.test(error.message)) {
    const hint = `Wait until it is built: ${shellCommand(["fs-admin", "list-operations", ...firestore.flags])}`;
    return error.with({ hint, retryable: true });
  }
  const linked = indexFromLink(error.message);
  const indexes = linked ? [linked] : derivedIndexes(spec, order, needs);
  return error.with({
    hint: [...new Set(indexes.map((index) => createCommand(index, firestore)))].join(" && "),
  });
}
