import { usageError } from "../../../base/error.ts";
import { didYouMean } from "../../../base/nearest.ts";
import { NAME_FIELD } from "../../shared/field-path.ts";
import { FALSE, sqlLiteral, TRUE, Type } from "../engine/cells.ts";
import { PATH_FIELD } from "../plan/collections.ts";
import type { Core, Source } from "../syntax/tree.ts";
import { containerSql } from "./calls.ts";
import { equalitySql } from "./comparisons.ts";
import { type CompiledSelect, type Context, operand, tick } from "./context.ts";
import { fieldTerm, findField, type Output, type Relation, UnknownField } from "./scope.ts";
import { isField, oneOfTerm, plain, unknownTerm } from "./term.ts";

/** The rows of a source that is a subquery or the name of a WITH. */
export type Derive = (source: Source) => CompiledSelect;

function jsonOutputs(name: string): Output[] {
  const value = `CASE ${name}.type WHEN 'true' THEN ${sqlLiteral(TRUE)} WHEN 'false' THEN ${sqlLiteral(FALSE)}
    WHEN 'object' THEN q_from_json(${name}.value) WHEN 'array' THEN q_from_json(${name}.value) ELSE ${name}.value END`;
  const native = (column: string): Output => ({
    path: [column],
    term: { sql: `${name}.${column}`, types: Type.native, guessed: true },
    hidden: column !== "key",
  });
  const others = ["type", "atom", "id", "parent", "fullkey", "path"].map(native);
  return [native("key"), { path: ["value"], term: unknownTerm(value) }, ...others];
}

function relationOf(source: Source, name: string, context: Context, derive: Derive) {
  const { alias, using } = source;
  const table = context.compilation.tables.get(source);
  if (table) {
    context.compilation.indexes.addTable(name, table.name);
    return { relation: { alias, name, using, tables: [table] }, sql: table.name, column: "rowid" };
  }
  if (source.kind === "json") {
    const args = source.args.map((arg, at) => (at === 0 ? containerSql : plain)(operand(arg, context)));
    const relation = { alias, name, using, tables: [], outputs: jsonOutputs(name) };
    return { relation, sql: `${source.name}(${args.join(", ")})`, column: "key" };
  }
  const { sql, tables, outputs: inner } = derive(source);
  const outputs = inner.map((output, at): Output => {
    const { term } = output;
    context.compilation.indexes.addColumn(`${name}.c${at}`, term.sql);
    const storedNull = output.nullAt === undefined ? undefined : `${name}.c${output.nullAt}`;
    return {
      ...output,
      aliased: false,
      term: {
        ...oneOfTerm(`${name}.c${at}`, [term]),
        caseless: term.caseless,
        storedNull,
        nullsMerged: !storedNull && isField(term),
      },
    };
  });
  return { relation: { alias, name, using, tables, outputs }, sql, column: "c0" };
}

function usingCondition(field: string, before: Relation[], joined: Relation, context: Context): string {
  const [left, right] = [before, [joined]].map((relations) => {
    const term = findField(relations, [field], context.compilation.has);
    if (!term) throw new UnknownField([field], relations);
    return term;
  });
  return left && right ? equalitySql(left, right, context, true) : "";
}

/** Compiles FROM, and adds its relations to the scope. The `guard` belongs in WHERE. */
export function compileSources({ from }: Core, context: Context, derive: Derive, nextName: () => string) {
  const { relations } = context.scope;
  const parts = from.map((source) => {
    if (
      source.kind !== "json" &&
      source.alias !== undefined &&
      relations.some(({ alias }) => alias === source.alias)
    )
      throw usageError(`two tables are called ${source.alias}`, "Give each its own name with AS.");
    const { relation, sql, column } = relationOf(source, nextName(), context, derive);
    const using = (source.using ?? []).map((field) => usingCondition(field, relations, relation, context));
    relations.push(relation);
    return {
      source,
      using,
      sql: `${sql} AS ${relation.name}`,
      guard: tick(`${relation.name}.${column}`, source.kind === "named" && relation.outputs !== undefined),
    };
  });
  const joins = parts.map(({ source, using, sql, guard }, at) => {
    if (at === 0) return ` FROM ${sql}`;
    const on = source.on ? [plain(operand(source.on, { ...context, aliases: "last" }))] : using;
    return ` ${source.join} JOIN ${sql} ON ${[guard, ...on].join(" AND ")}`;
  });
  return { sql: joins.join(""), guard: parts[0]?.guard };
}

/** The columns of `*` or `alias.*`. */
export function starOutputs(of: string | undefined, all: Relation[]) {
  const relations = all.filter(({ alias }) => of === undefined || alias === of);
  if (relations.length === 0) {
    const hint = `${didYouMean(
      of ?? "",
      all.flatMap(({ alias }) => alias ?? []),
    )}Name a table of FROM. For a map, select its field.`;
    throw usageError(`${of === undefined ? "" : `${of}.`}* stands for no table`, hint);
  }
  const outputsOf = (relation: Relation): Output[] => {
    const { outputs, tables } = relation;
    const [table] = tables;
    if (outputs || !table)
      return (outputs ?? []).filter(({ hidden, path }) => !hidden || path[0] === PATH_FIELD);
    const field = (name: string) => ({ path: [name], term: fieldTerm(relation, table, [name]) });
    return [
      field(NAME_FIELD),
      { ...field(PATH_FIELD), hidden: !table.collection.group },
      ...table.topLevelFields().map((name) => ({ ...field(name), found: true })),
    ];
  };
  const outputs = relations.flatMap((relation) =>
    outputsOf(relation).filter(({ path }) => of !== undefined || !relation.using?.includes(path[0] ?? "")),
  );
  return { outputs, tables: relations.flatMap(({ tables }) => tables) };
}
