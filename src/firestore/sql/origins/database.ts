import { usageError } from "../../../base/error.ts";
import type { Firestore } from "../../client/connection.ts";
import { startListingSubcollections } from "../../documents/collections.ts";
import type { FieldPath } from "../../shared/field-path.ts";
import { pathOf, splitPath } from "../../shared/paths.ts";
import type { Document } from "../../shared/wire.ts";
import type { Table } from "../engine/table.ts";
import type { Evaluate } from "../plan/conditions.ts";
import { explainTable, filterText } from "../plan/explain.ts";
import { hasField, sample } from "../plan/fields.ts";
import { isWhole, Planner, type TablePlan } from "../plan/planner.ts";
import { Reader } from "../plan/reader.ts";
import { noTableError, type Origin } from "./origin.ts";

export const DEFAULT_MAX_READS = 10_000;
const LISTING_PATIENCE_MS = 5000;

function maxReadsSetting({ runtime }: Firestore): number {
  const setting = runtime.settings.find("QUIVER_SQL_MAX_READS");
  if (!setting) return DEFAULT_MAX_READS;
  if (/^\d+$/.test(setting.value)) return Number(setting.value);
  throw usageError(
    `${setting.source} is not a whole number`,
    "Set QUIVER_SQL_MAX_READS to one such as 10000.",
  );
}

const documentsOf = ({ scans }: TablePlan) => scans.reduce((sum, { documents }) => sum + documents, 0);
const totalOf = (plans: TablePlan[]) => plans.reduce((sum, plan) => sum + documentsOf(plan), 0);

/** A live database. It counts before it reads. */
export class DatabaseOrigin implements Origin {
  readonly root: string;
  private readonly firestore: Firestore;
  private readonly reader: Reader;
  private readonly maxReads: number;

  constructor(firestore: Firestore, { maxReads, readTime }: { maxReads?: number; readTime?: string }) {
    this.firestore = firestore;
    this.root = firestore.root;
    this.maxReads = maxReads ?? maxReadsSetting(firestore);
    this.reader = new Reader(firestore, this.maxReads, readTime);
  }

  get readTime(): string | undefined {
    return this.reader.snapshot.readTime;
  }

  async explain(tables: Table[], evaluate: Evaluate): Promise<object> {
    const plans = await this.plan(tables, evaluate);
    return {
      tables: plans.map((plan) => explainTable(plan, this.root)),
      reads: totalOf(plans),
      maxReads: this.maxReads,
    };
  }

  async load(tables: Table[], evaluate: Evaluate) {
    const plans = await this.plan(tables, evaluate);
    const total = totalOf(plans);
    const parts = plans.map((plan) => `${documentsOf(plan)} of ${plan.table.collection.name}`);
    for (const { table, refused } of plans) {
      const [match] = refused;
      if (match)
        this.firestore.runtime.notice(
          `${table.collection.name} has no index for ${filterText(match, this.root)}, so more of it is read and filtered here`,
        );
    }
    this.reader.allow(total, ` (${parts.join(", ")})`);
    for (const plan of plans) await this.fill(plan, total);
    return new Map(plans.flatMap(({ counts }) => [...counts]));
  }

  hasField(table: Table, path: FieldPath): Promise<boolean | undefined> {
    return hasField(this.reader, table, path);
  }

  async learnNames(table: Table): Promise<void> {
    await sample(this.reader, table);
  }

  noticeReads(): void {
    const { documents, billed, firestore } = this.reader;
    if (billed > 0)
      firestore.runtime.notice(
        `read ${documents} ${documents === 1 ? "document" : "documents"}; with counts and checks, about ${billed} billed`,
      );
  }

  private async plan(tables: Table[], evaluate: Evaluate): Promise<TablePlan[]> {
    const plans: TablePlan[] = [];
    for (const table of tables) {
      plans.push(await new Planner(this.reader, table, evaluate).run());
      if (!table.exists) await sample(this.reader, table, 1);
      if (table.exists) continue;
      const { parent } = splitPath(table.collection.path);
      const { ids = [] } = await startListingSubcollections(this.firestore, [parent])(LISTING_PATIENCE_MS);
      const { database, project } = this.firestore;
      throw noTableError(
        table,
        `database ${database} of project ${project}`,
        ids.map((id) => (parent ? `${parent}/${id}` : id)),
      );
    }
    return plans;
  }

  private async fill({ table, scans, select, nearMisses }: TablePlan, total: number): Promise<void> {
    const { reader } = this;
    const { collection } = table;
    for (const scan of scans) {
      let hasNumericId = false;
      const take = (document: Document) => {
        hasNumericId ||= scan.limit !== undefined && /\/__id-?\d+__(\/|$)/.test(document.name);
        table.add(pathOf(document.name), document);
        this.firestore.runtime.progress("reading", { done: ++reader.documents, total });
      };
      await reader.read(collection, scan, select, take);
      // Standard puts Datastore's numeric ids first, where their text would not stand.
      if (!hasNumericId) continue;
      reader.allow(await reader.count(collection, scan.match));
      await reader.read(collection, { match: scan.match }, select, take);
    }
    table.complete = scans.some(isWhole);
    table.finish();
    for (const match of new Map(
      table.complete ? [] : nearMisses.map((miss) => [JSON.stringify(miss), miss]),
    ).values()) {
      for (const { fields } of (await reader.peek(collection, { match, limit: 1 }, select)) ?? [])
        table.observe(fields);
    }
  }
}
