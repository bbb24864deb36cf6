import { type FieldPath, formatFieldPath, isWithin, NAME_FIELD } from "../../shared/field-path.ts";
import { getField } from "../../shared/values/fields.ts";
import { cellOf } from "../engine/cells.ts";
import type { Table } from "../engine/table.ts";
import { aliasedBy, type Core, contains, type Expression, isAggregate, isConstant } from "../syntax/tree.ts";
import { type Collection, isPseudoField, type Use } from "./collections.ts";
import {
  both,
  type Condition,
  candidatesFor,
  conditionsOf,
  EVERYTHING,
  type Evaluate,
  fieldOf,
  nearMiss,
} from "./conditions.ts";
import { hasField } from "./fields.ts";
import { type Match, notNull, onwardsFrom, sameType } from "./matches.ts";
import { isRefusedQuery, type Reader, type Scan } from "./reader.ts";

/** Below this many documents for each one wanted, finding where a LIMIT cuts costs more than it spares. */
const LEAST_GAIN = 3;

export type CountedScan = Scan & { documents: number };

export interface TablePlan {
  table: Table;
  scans: CountedScan[];
  /** The fields to fetch. Undefined means all. */
  select: FieldPath[] | undefined;
  /** What Firestore has counted, for each SELECT that only counts. */
  counts: Map<Core, number>;
  /** Filters that Firestore refused, for want of an index. */
  refused: Match[];
  /** Values that a filter keeps from us, and that deserve a notice because only their type fails it. */
  nearMisses: Match[];
}

export const isWhole = ({ match, limit }: Scan) =>
  match.filters.length === 0 && !match.ordered && limit === undefined;
const sizeOf = (scans: CountedScan[]) => scans.reduce((sum, { documents }) => sum + documents, 0);

function projection({ fields, allFields, written }: Collection): FieldPath[] | undefined {
  const paths = [...fields.values()];
  const isInsideAnother = (path: FieldPath) => paths.some((other) => other !== path && isWithin(path, other));
  return allFields || written ? undefined : paths.filter((path) => !isInsideAnother(path));
}

function onlyCounts({ core }: Use): boolean {
  const isCount = (node?: Expression) =>
    node?.kind === "call" &&
    node.name === "count" &&
    !node.over &&
    !node.filter &&
    !node.distinct &&
    node.args.every((arg) => arg.kind === "literal" && arg.value !== null);
  return (
    !core.groupBy &&
    !core.having &&
    core.columns.length > 0 &&
    core.columns.every(({ expression }) => isCount(expression))
  );
}

/** Decides what to ask Firestore for. The whole statement is then run on what comes, so more never does harm. */
export class Planner {
  private readonly reader: Reader;
  private readonly evaluate: Evaluate;
  private readonly plan: TablePlan;
  private readonly collection: Collection;
  private readonly root: string;

  constructor(reader: Reader, table: Table, evaluate: Evaluate) {
    this.reader = reader;
    this.evaluate = evaluate;
    this.collection = table.collection;
    this.root = reader.firestore.root;
    this.plan = {
      table,
      scans: [],
      select: projection(table.collection),
      counts: new Map(),
      refused: [],
      nearMisses: [],
    };
  }

  async run(): Promise<TablePlan> {
    const scans: CountedScan[] = [];
    for (const use of this.collection.uses) scans.push(...(await this.scansFor(use)));
    const distinct = [...new Map(scans.map((scan) => [JSON.stringify(scan), scan])).values()];
    const overlaps = this.collection.uses.length > 1 && distinct.length > 1 && !distinct.some(isWhole);
    const whole = overlaps ? await this.counted(EVERYTHING) : distinct.find(isWhole);
    return { ...this.plan, scans: whole && whole.documents <= sizeOf(distinct) ? [whole] : distinct };
  }

  private async counted(match: Match): Promise<CountedScan> {
    const documents = await this.reader.count(this.collection, match);
    this.plan.table.exists ||= documents > 0;
    return { match, documents };
  }

  private async scansFor(use: Use): Promise<CountedScan[]> {
    const conditions: (Condition | undefined)[] = [];
    for (const condition of conditionsOf(use, this.evaluate))
      conditions.push(condition && (await this.owns(use, condition)) ? condition : undefined);
    for (const { matches, whole } of candidatesFor(conditions, this.collection, this.root)) {
      const scans = await this.countAll(matches);
      if (!scans) continue;
      this.plan.nearMisses.push(
        ...conditions.flatMap((condition) => (condition && nearMiss(condition)) ?? []),
      );
      const found = scans.filter(({ documents }) => documents > 0);
      const isExact = whole && use.core.from.length === 1 && found.every(({ match }) => match.exact);
      if (isExact && onlyCounts(use)) {
        this.plan.counts.set(use.core, sizeOf(found));
        return [];
      }
      const [only, second] = found;
      return [(isExact && only && !second && (await this.limited(use, only))) || found].flat();
    }
    return [];
  }

  private async countAll(matches: Match[]): Promise<CountedScan[] | undefined> {
    const scans: CountedScan[] = [];
    for (const match of matches) {
      try {
        scans.push(await this.counted(match));
      } catch (error) {
        if (!isRefusedQuery(error) || match.filters.length === 0) throw error;
        this.plan.refused.push(match);
        return undefined;
      }
    }
    return scans;
  }

  /** An unqualified name may be another table's field, or a result column, unless this table has it. */
  private async owns(
    { core, outerAliases }: Use,
    { field, qualified }: Pick<Condition, "field" | "qualified">,
  ) {
    const isAlias = core.columns.some((column) => column.expression && column.alias === field[0]);
    if (
      qualified ||
      isPseudoField(field) ||
      (core.from.length === 1 && outerAliases.length === 0 && !isAlias)
    )
      return true;
    return (await hasField(this.reader, this.plan.table, field)) === true;
  }

  /** How many rows a SELECT takes from the start of its table, where each row is one document. */
  private rowsWanted({ core, select }: Use): number | undefined {
    const { limit, offset, orderBy, cores } = select;
    if (!limit || cores.length > 1 || core.distinct || core.groupBy || core.having) return undefined;
    const expressions = [...core.columns, ...orderBy].flatMap(({ expression }) => expression ?? []);
    const mayMergeRows = (node: Expression) =>
      isAggregate(node) || node.kind === "subquery" || (node.kind === "call" && !!node.over);
    if (expressions.some((node) => contains(node, mayMergeRows))) return undefined;
    const bounds = (offset ? [limit, offset] : [limit]).map((node) =>
      isConstant(node) ? this.evaluate(node) : null,
    );
    if (!bounds.every((bound) => typeof bound === "bigint" && bound >= 0n)) return undefined;
    return Math.max(
      1,
      bounds.reduce((sum: number, bound) => sum + Number(bound), 0),
    );
  }

  /** A scan of fewer documents that still holds the rows of a LIMIT, if there is one. */
  private async limited(use: Use, scan: CountedScan): Promise<CountedScan | undefined> {
    const wanted = this.rowsWanted(use);
    if (wanted === undefined || wanted >= scan.documents) return undefined;
    const [first] = use.select.orderBy;
    const aliased = first && aliasedBy(first.expression, use.core);
    const key = first && fieldOf(aliased ?? first.expression, use);
    if (!first || (key?.field[0] === NAME_FIELD && !first.descending && !this.collection.group))
      return scan.match.ordered ? undefined : { ...scan, limit: wanted, documents: wanted };
    if (
      !key ||
      isPseudoField(key.field) ||
      wanted * LEAST_GAIN > scan.documents ||
      !(await this.owns(use, key))
    )
      return undefined;
    const { ordered } = scan.match;
    if (ordered && formatFieldPath(ordered) !== formatFieldPath(key.field)) return undefined;
    try {
      return await this.upToCut(scan, key.field, wanted, first);
    } catch (error) {
      if (!isRefusedQuery(error)) throw error;
      return undefined;
    }
  }

  /**
   * Firestore's order leaves out missing fields, ranks types differently and breaks ties its own way. So it
   * only finds the value at which the limit cuts, and counts must show that no other type can come before.
   */
  private async upToCut(
    scan: CountedScan,
    field: FieldPath,
    wanted: number,
    order: { descending: boolean; nullsFirst: boolean },
  ) {
    const { reader, collection, root } = this;
    const { descending, nullsFirst } = order;
    reader.allow(wanted);
    const inOrder = { ...scan.match, ordered: field };
    const top = await reader.peek(collection, { match: inOrder, descending, limit: wanted }, [field]);
    const last = getField(top?.[wanted - 1]?.fields, field);
    const cut = last ? cellOf(last, root) : null;
    const alike = sameType(field, cut);
    if (!alike) return undefined;
    const rivals =
      nullsFirst || scan.match.ordered ? scan : await this.counted(both(scan.match, notNull(field)));
    if ((await this.counted(both(scan.match, alike))).documents !== rivals.documents) return undefined;
    const narrowed = await this.counted(both(scan.match, onwardsFrom(field, cut, descending, root)));
    return narrowed.documents >= wanted ? narrowed : undefined;
  }
}
