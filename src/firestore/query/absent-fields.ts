import type { Firestore } from "../client/connection.ts";
import { editionOf } from "../client/edition.ts";
import { compareFieldPaths, type FieldPath } from "../shared/field-path.ts";
import type { Query } from "./build.ts";
import { isNameField } from "./filter.ts";
import type { Condition } from "./where.ts";

/** Whether only a document that has `field` can meet a condition, on either edition. */
function requires(condition: Condition, field: FieldPath): boolean {
  if (!("join" in condition))
    return compareFieldPaths(condition.field, field) === 0 && !condition.operator.startsWith("NOT_");
  const inner = (part: Condition) => requires(part, field);
  return condition.join === "AND" ? condition.of.some(inner) : condition.of.every(inner);
}

/**
 * Standard orders by each field of an inequality, and so finds only documents that have them all.
 * Enterprise does not: there `!=`, `not-in` or another branch of an `or` matches a document that lacks the
 * field, and the order that we add for paging would drop it. This takes that order out where it would.
 */
export async function keepingAbsentFields(firestore: Firestore, query: Query): Promise<Query> {
  const { where = [], orderBy = [] } = query.spec ?? {};
  const { startAt, endAt } = query.body;
  const needed = Math.max(orderBy.length, startAt?.values?.length ?? 0, endAt?.values?.length ?? 0);
  const order = query.order.filter(
    ({ field }, index) => index < needed || isNameField(field) || requires({ join: "AND", of: where }, field),
  );
  if (order.length === query.order.length) return query;
  const edition = await editionOf(firestore);
  if (edition === undefined && !firestore.runtime.dryRun) {
    firestore.runtime.notice(
      "the database's edition could not be read, so documents that lack a compared field are left out, as on Standard",
    );
  }
  return edition === "enterprise" ? { ...query, order } : query;
}
