import { printValue } from "../../shared/values/print.ts";
import type { Filter } from "../../shared/wire.ts";
import { sqlName } from "../engine/table.ts";
import type { Match } from "./matches.ts";
import type { TablePlan } from "./planner.ts";

const SYMBOLS = new Map([
  ["EQUAL", "=="],
  ["NOT_EQUAL", "!="],
  ["IN", "in"],
  ["LESS_THAN", "<"],
  ["LESS_THAN_OR_EQUAL", "<="],
  ["GREATER_THAN", ">"],
  ["GREATER_THAN_OR_EQUAL", ">="],
]);

/** Filters as `query --where` spells them. */
export function filterText({ filters }: Match, root: string): string | undefined {
  const text = ({ fieldFilter, unaryFilter }: Filter) => {
    if (!fieldFilter) return `${unaryFilter?.field?.fieldPath} != null`;
    const { field, op, value = {} } = fieldFilter;
    return `${field?.fieldPath} ${SYMBOLS.get(String(op))} ${JSON.stringify(printValue(value, root))}`;
  };
  return filters.map(text).join(" and ") || undefined;
}

export function explainTable({ table, scans, select, counts, refused }: TablePlan, root: string) {
  return {
    table: table.collection.name,
    fields: select?.map(sqlName) ?? "all",
    queries: scans.map(({ match, limit, documents }) => ({
      where: filterText(match, root),
      limit,
      documents,
    })),
    counted: counts.size > 0 ? [...counts.values()] : undefined,
    needsIndex: refused.length > 0 ? refused.map((match) => filterText(match, root)) : undefined,
  };
}
