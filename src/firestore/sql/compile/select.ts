import { usageError } from "../../../base/error.ts";
import type { FieldPath } from "../../shared/field-path.ts";
import { Type } from "../engine/cells.ts";
import type { Table } from "../engine/table.ts";
import {
  aliasedBy,
  type CommonTable,
  type Core,
  type Expression,
  type Select,
  type Source,
} from "../syntax/tree.ts";
import { orderingSql } from "./calls.ts";
import { sortKey } from "./comparisons.ts";
import { type Arm, alignArms, armSql } from "./compound.ts";
import { type Compilation, type CompiledSelect, type Context, operand, remark } from "./context.ts";
import { compileExpression } from "./expressions.ts";
import { findField, type Output, type Scope, scopesOf } from "./scope.ts";
import { compileSources, starOutputs } from "./sources.ts";
import { isField, literalTerm, oneOfTerm, plain, typedOrStoredNull } from "./term.ts";

/** What a SELECT's rows are for: the user, a write, a FROM, a comparison, or only whether there are any. */
type Purpose = "result" | "write" | "source" | "rows" | "exists";

type CommonTables = ReadonlyMap<string, CompiledSelect>;

interface Surroundings {
  outer: Scope | undefined;
  commonTables: CommonTables;
  strict?: boolean;
}

function outputPath(node: Expression, scope: Scope): FieldPath {
  if (node.kind !== "column") return [node.text];
  const isAlias = scopesOf(scope).some(({ relations }) =>
    relations.some(({ alias }) => alias === node.path[0]),
  );
  return isAlias && node.path.length > 1 ? node.path.slice(1) : node.path;
}

/** The column that a number in ORDER BY or GROUP BY stands for. */
function numbered(node: Expression, outputs: Output[]): Output | undefined {
  if (node.kind !== "literal" || typeof node.value !== "bigint") return undefined;
  const visible = outputs.filter(({ hidden }) => !hidden);
  const output = visible[Number(node.value) - 1];
  if (output && !visible.slice(0, Number(node.value)).some(({ found }) => found)) return output;
  throw usageError(`there is no fixed column ${node.value} to order or group by`, "Write the column's name.");
}

/** Compiles a statement into SQL over the engine's tables. No name or text of the user's passes unquoted. */
export class SelectCompiler {
  private readonly compilation: Compilation;
  private names = 0;

  constructor(compilation: Compilation) {
    this.compilation = compilation;
  }

  statement(select: Select, purpose: "result" | "write"): CompiledSelect {
    return this.select(
      select,
      { outer: undefined, commonTables: new Map(), strict: purpose === "write" },
      purpose,
    );
  }

  /** Where no field can be named. */
  emptyContext(): Context {
    return this.context({ relations: [] }, new Map());
  }

  private context(scope: Scope, commonTables: CommonTables): Context {
    return {
      compilation: this.compilation,
      scope,
      compile: compileExpression,
      subquery: (select, { scope: outer, strict }, purpose) =>
        this.select(select, { outer, commonTables, strict }, purpose),
    };
  }

  /** `recursion` gives the later arms of a WITH their own rows, once the columns are known. */
  private select(
    select: Select,
    around: Surroundings,
    purpose: Purpose,
    recursion?: (first: Arm) => [string, CompiledSelect],
  ): CompiledSelect {
    const commonTables = new Map(around.commonTables);
    const definitions = select.with.map((table) => this.commonTable(table, around, commonTables));
    const [core, ...later] = select.cores;
    const isCompound = later.length > 0;
    const first = this.arm(
      core,
      { ...around, commonTables },
      isCompound && purpose === "exists" ? "rows" : purpose,
    );
    const laterTables = new Map([...commonTables, ...(recursion ? [recursion(first)] : [])]);
    const others = later.map((other) => this.arm(other, { ...around, commonTables: laterTables }, "rows"));
    const arms = isCompound ? alignArms([first, ...others]) : [this.withPurpose(first, purpose)];
    const outputs = (arms[0]?.outputs ?? []).map((output, at) => {
      const terms = arms.flatMap((arm) => arm.outputs[at]?.term ?? []);
      return isCompound
        ? { ...output, term: { ...oneOfTerm("", terms), nullsMerged: terms.some(isField) } }
        : output;
    });

    const bound = (node: Expression) => plain(operand(node, this.context({ relations: [] }, commonTables)));
    const keys = select.orderBy.flatMap((ordering) => {
      const { expression } = ordering;
      const key = isCompound ? this.compoundKey(expression, outputs, arms) : this.orderKey(expression, first);
      return key === undefined ? [] : orderingSql(key, ordering);
    });
    const sql = [
      definitions.length > 0 ? `WITH RECURSIVE ${definitions.join(", ")} ` : "",
      ...arms.map(armSql),
      keys.length > 0 ? ` ORDER BY ${keys.join(", ")}` : "",
      select.limit ? ` LIMIT ${bound(select.limit)}` : "",
      select.offset ? ` OFFSET ${bound(select.offset)}` : "",
    ];
    return { sql: sql.join(""), outputs, tables: arms.flatMap(({ tables }) => tables) };
  }

  private commonTable(
    { name, columns, select }: CommonTable,
    around: Surroundings,
    known: Map<string, CompiledSelect>,
  ) {
    const sql = `w${this.names++}`;
    const named = (all: Output[]): Output[] => {
      if (!columns) return all;
      const outputs = all.filter(({ hidden }) => !hidden);
      if (outputs.length === columns.length && !outputs.some(({ found }) => found))
        return outputs.map(({ term }, at) => ({ path: columns.slice(at, at + 1), term }));
      throw usageError(
        `${name} names ${columns.length} columns, and its SELECT has others`,
        "Select each by name.",
      );
    };
    // A recursive arm can add types to a column, and must then be compiled again for those.
    for (let types: number[] = []; ; ) {
      const assumed = types;
      const compiled = this.select(
        select,
        { ...around, commonTables: known },
        columns ? "rows" : "source",
        (first) => {
          const outputs = named(first.outputs.filter(({ hidden }) => !hidden)).map((output, at) => ({
            ...output,
            term: { ...output.term, types: output.term.types | (assumed[at] ?? 0) },
          }));
          return [name, { sql, outputs, tables: first.tables }];
        },
      );
      types = compiled.outputs.map(({ term }, at) => term.types | (assumed[at] ?? 0));
      const isRecursive = new RegExp(`\\b${sql} AS s`).test(compiled.sql);
      if (isRecursive && String(types) !== String(assumed)) continue;
      known.set(name, { sql, outputs: named(compiled.outputs), tables: compiled.tables });
      return `${sql} AS (${compiled.sql})`;
    }
  }

  private arm(core: Core, { outer, commonTables, strict }: Surroundings, purpose: Purpose): Arm {
    const scope: Scope = { relations: [], core, outer };
    const context = this.context(scope, commonTables);
    const derive = (source: Source) => {
      if (source.kind === "subquery") {
        const compiled = this.select(source.select, { outer, commonTables, strict }, "source");
        return { ...compiled, sql: `(${compiled.sql})` };
      }
      const table = commonTables.get(source.name);
      if (!table)
        throw usageError(`there is no table ${source.name}`, "Define it with WITH before it is used.");
      return table;
    };
    const from = compileSources(core, context, derive, () => `s${this.names++}`);
    const assigned = purpose === "write";
    const tables: Table[] = [];
    const outputs = core.columns.flatMap((column): Output[] => {
      if (column.expression) {
        const term = context.compile(column.expression, { ...context, strict, assigned });
        return [
          {
            path: column.alias === undefined ? outputPath(column.expression, scope) : [column.alias],
            term,
            aliased: column.alias !== undefined,
          },
        ];
      }
      if (purpose === "exists") return [{ path: ["*"], term: literalTerm(1n) }];
      const star = starOutputs(column.of, scope.relations);
      tables.push(...star.tables);
      return star.outputs;
    });

    const condition = (node: Expression, aliases: Context["aliases"]) =>
      plain(operand(node, { ...context, aliases }));
    const conditions = [from.guard ?? [], core.where ? condition(core.where, "last") : []].flat();
    const groups = (core.groupBy ?? []).map((node) => this.groupKey(node, outputs, context));
    // Grouping by the folded text is how DISTINCT comes to know more than ASCII.
    if (core.distinct && !core.groupBy && outputs.some(({ term }) => term.caseless))
      groups.push(
        ...outputs.map(({ term }) => sortKey({ kind: "row", args: [], text: "DISTINCT" }, context, term)),
      );
    const clauses = [
      from.sql,
      conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : "",
      groups.length > 0 ? ` GROUP BY ${groups.join(", ")}` : "",
      core.having ? ` HAVING ${condition(core.having, "first")}` : "",
    ];
    const count = this.compilation.counts.get(core);
    if (count === undefined) return { core, context, outputs, tables, clauses: clauses.join("") };
    const counted = outputs.map((output) => ({ ...output, term: literalTerm(BigInt(count)) }));
    return { core, context, outputs: counted, tables, clauses: "" };
  }

  /** Adds or drops the columns that only some readers of a single SELECT need. */
  private withPurpose(arm: Arm, purpose: Purpose): Arm {
    const visible = arm.outputs.filter(({ hidden }) => !hidden);
    if (purpose === "write") {
      const target = arm.context.scope.relations[0]?.name;
      const own = (sql: string) => ({ path: [], term: { sql, types: Type.native } });
      // Columns are computed in order, so the two calls tell the engine whose values may be failing.
      return {
        ...arm,
        outputs: [
          own(`q_current(${target}.path)`),
          own(`${target}.rowid`),
          ...visible,
          own("q_current(NULL)"),
        ],
      };
    }
    if (purpose === "result") {
      const marked = (output: Output) => ({
        ...output,
        term: oneOfTerm(typedOrStoredNull(output.term), [output.term]),
      });
      return { ...arm, outputs: visible.map((output) => (output.found ? marked(output) : output)) };
    }
    // A further column would make more rows distinct.
    if (purpose !== "source" || arm.core.distinct || arm.outputs.length > 900)
      return { ...arm, outputs: visible.map((output) => ({ ...output, nullAt: undefined })) };
    const flags: Output[] = [];
    const outputs = arm.outputs.map((output) => {
      const { storedNull: sql } = output.term;
      const count = sql && flags.push({ path: [""], term: { sql, types: Type.integer }, hidden: true });
      return { ...output, nullAt: count ? arm.outputs.length + count - 1 : undefined };
    });
    return { ...arm, outputs: [...outputs, ...flags] };
  }

  private groupKey(node: Expression, outputs: Output[], context: Context): string {
    const { scope, compilation } = context;
    const aliased = scope.core && aliasedBy(node, scope.core);
    if (
      aliased &&
      aliased.kind !== "column" &&
      node.kind === "column" &&
      findField(scope.relations, node.path, compilation.has)
    )
      remark(
        node,
        context,
        `GROUP BY takes the field of this name, and not ${aliased.text}. To group by that, write it out.`,
      );
    return this.key(node, { ...context, aliases: "last" }, (bare) => numbered(bare, outputs));
  }

  private orderKey(node: Expression, { core, context, outputs }: Arm): string {
    const named = (bare: Expression) =>
      bare.kind === "column" && bare.path.length === 1
        ? outputs.find(({ path, aliased }) => aliased && path[0] === bare.path[0])
        : undefined;
    const isCounted = this.compilation.counts.has(core);
    const key = this.key(
      node,
      { ...context, aliases: "first" },
      (bare) => numbered(bare, outputs) ?? named(bare),
    );
    return isCounted ? "1" : key;
  }

  private key(
    node: Expression,
    context: Context,
    outputOf: (bare: Expression) => Output | undefined,
  ): string {
    const output = outputOf(node.kind === "collate" ? (node.args[0] ?? node) : node);
    if (!output) return sortKey(node, context);
    const caseless = node.kind === "collate" ? node.collation === "NOCASE" : output.term.caseless;
    return sortKey(node, context, { ...output.term, caseless });
  }

  private compoundKey(node: Expression, outputs: Output[], arms: Arm[]): string | undefined {
    const byNumber = numbered(node, outputs);
    const isNamed = ({ path }: Output) =>
      String(path) === String(node.kind === "column" ? node.path : node.text);
    const positions = arms.flatMap((arm) => [
      arm.outputs.findIndex(isNamed),
      arm.tables.length > 0
        ? -1
        : arm.core.columns.findIndex(({ expression }) => expression?.text === node.text),
    ]);
    const at = byNumber ? outputs.indexOf(byNumber) : positions.find((position) => position >= 0);
    if (at !== undefined) return String(at + 1);
    // `*` has no column for a field that none of the documents read has, and then all rows tie.
    const tables = arms.flatMap((arm) => arm.tables);
    if (node.kind === "column" && tables.some((table) => this.compilation.has(table, node.path)))
      return undefined;
    throw usageError(
      `ORDER BY ${node.text} names no column of the compound`,
      "Order by a column's name, or select from it as a subquery.",
    );
  }
}
