import { Exit, QuiverError } from "../../../base/error.ts";
import { ApiError } from "../../../google/api-error.ts";
import type { Firestore } from "../../client/connection.ts";
import { BY_NAME, type Order, orderClause, type Query } from "../../query/build.ts";
import { runQuery, type Snapshot } from "../../query/run.ts";
import type { FieldPath } from "../../shared/field-path.ts";
import { splitPath } from "../../shared/paths.ts";
import { parseTimestamp } from "../../shared/timestamp.ts";
import type { Document, Filter } from "../../shared/wire.ts";
import type { Collection } from "./collections.ts";
import type { Match } from "./matches.ts";

const COUNTED_PER_READ = 1000;

/** One query of a collection. */
export interface Scan {
  match: Match;
  descending?: boolean;
  limit?: number;
}

/** Whether Firestore will not take a query, most often for want of an index. A wider one may do. */
export function isRefusedQuery(error: unknown): boolean {
  if (!(error instanceof ApiError) || error.code === "READ_TIME_TOO_OLD") return false;
  return (
    error.status === "INVALID_ARGUMENT" ||
    (error.status === "FAILED_PRECONDITION" && /index/i.test(error.message))
  );
}

function queryOf(
  { path, group }: Collection,
  { match, descending }: Scan,
  select?: readonly FieldPath[],
): Query {
  const { parent, id } = splitPath(path);
  const { filters, ordered } = match;
  const where: Filter | undefined =
    filters.length > 1 ? { compositeFilter: { op: "AND", filters } } : filters[0];
  const direction = descending ? "DESCENDING" : "ASCENDING";
  const order: Order[] = ordered
    ? [
        { field: ordered, direction },
        { ...BY_NAME, direction },
      ]
    : [BY_NAME];
  return {
    parent,
    body: { from: [{ collectionId: id, allDescendants: group || undefined }], where },
    order,
    select,
  };
}

/** Reads a database at one instant, and keeps count of what that costs. */
export class Reader {
  readonly firestore: Firestore;
  readonly snapshot: Snapshot;
  documents = 0;
  /** As Standard edition bills: one for each document, for each 1,000 counted, and for a query that finds none. */
  billed = 0;
  private readonly maxReads: number;
  private readonly counted = new Map<string, number>();

  constructor(firestore: Firestore, maxReads: number, readTime: string | undefined) {
    this.firestore = firestore;
    this.maxReads = maxReads;
    this.snapshot = { readTime };
  }

  /** Refuses to go on where so many more documents would pass the cap. */
  allow(documents: number, detail = ""): void {
    const total = this.documents + documents;
    if (total <= this.maxReads) return;
    throw new QuiverError({
      exit: Exit.refused,
      code: "TOO_MANY_READS",
      message: `the statement would read ${total} documents${detail}, and the cap is ${this.maxReads}`,
      hint: `Narrow it with a WHERE that compares a field with a constant; --explain shows what Firestore is given. Or, once the user agrees to pay for the reads, add --max-reads ${total}`,
      fields: { reads: total, maxReads: this.maxReads },
    });
  }

  async count(collection: Collection, match: Match): Promise<number> {
    const { firestore, snapshot } = this;
    const { parent, body, order } = queryOf(collection, { match });
    const structuredQuery = { ...body, orderBy: match.ordered && orderClause(order.slice(0, 1)) };
    const key = JSON.stringify([parent, structuredQuery]);
    const known = this.counted.get(key);
    if (known !== undefined) return known;
    const request = {
      structuredAggregationQuery: { structuredQuery, aggregations: [{ alias: "n", count: {} }] },
      ...snapshot,
    };
    const replies = await firestore.read(() =>
      Array.fromAsync(firestore.stream("runAggregationQuery", request, parent)),
    );
    const reply = replies.find(({ result }) => result);
    if (reply?.readTime) snapshot.readTime ??= parseTimestamp(reply.readTime);
    const count = Number(reply?.result?.aggregateFields?.n?.integerValue ?? 0);
    this.billed += Math.max(1, Math.ceil(count / COUNTED_PER_READ));
    this.counted.set(key, count);
    return count;
  }

  async read(
    collection: Collection,
    scan: Scan,
    select: readonly FieldPath[] | undefined,
    take: (document: Document) => void,
  ) {
    const { firestore, snapshot } = this;
    let count = 0;
    for await (const { document } of runQuery(firestore, queryOf(collection, scan, select), {
      limit: scan.limit,
      snapshot,
    })) {
      count++;
      take(document);
    }
    this.billed += Math.max(1, count);
    return count;
  }

  /** The first few documents of a scan, or undefined where Firestore will not run it. */
  async peek(collection: Collection, scan: Scan & { limit: number }, select?: readonly FieldPath[]) {
    const documents: Document[] = [];
    try {
      await this.read(collection, scan, select, (document) => documents.push(document));
      return documents;
    } catch (error) {
      if (isRefusedQuery(error)) return undefined;
      throw error;
    }
  }
}
