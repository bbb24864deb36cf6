import { type FieldPath, formatFieldPath } from "../shared/field-path.ts";
import { compared } from "./compile/comparisons.ts";
import type { Compilation, CompiledSelect } from "./compile/context.ts";
import { Indexes } from "./compile/indexes.ts";
import { AmbiguousField, type FieldTest, UnknownField } from "./compile/scope.ts";
import { SelectCompiler } from "./compile/select.ts";
import { typed } from "./compile/term.ts";
import type { Engine } from "./engine/engine.ts";
import { sqlName, type Table } from "./engine/table.ts";
import type { Origin } from "./origins/origin.ts";
import { collectionsOf } from "./plan/collections.ts";
import type { Evaluate } from "./plan/conditions.ts";
import type { Core, Statement } from "./syntax/tree.ts";

/** One statement, from its documents to the table `result`. */
export class StatementRun {
  readonly tables: Table[];
  private readonly statement: Statement;
  private readonly engine: Engine;
  private readonly origin: Origin;
  private counts = new Map<Core, number>();

  constructor(statement: Statement, engine: Engine, origin: Origin) {
    this.statement = statement;
    this.engine = engine;
    this.origin = origin;
    this.tables = collectionsOf(statement).map((collection) => engine.table(collection));
    this.check();
  }

  explain(): Promise<object> {
    return this.origin.explain(this.tables, this.evaluate);
  }

  /** Reads the documents, and compiles the statement for the fields and types that they turn out to have. */
  async prepare(): Promise<CompiledSelect & { setup: string[] }> {
    const { engine, origin } = this;
    await engine.loading(async () => {
      this.counts = await origin.load(this.tables, this.evaluate);
    });
    for (;;) {
      let open: [Table, FieldPath] | undefined;
      const compilation = this.compilation((table, path) => {
        const has = table.has(path);
        if (has === undefined) open ??= [table, path];
        return has ?? false;
      });
      try {
        const compiled = this.compile(compilation);
        if (!open) return { ...compiled, setup: this.adopt(compilation) };
      } catch (error) {
        if (!open) throw await this.explained(error);
      }
      await this.settle(...open);
    }
  }

  private readonly evaluate: Evaluate = (constant) => {
    const context = new SelectCompiler(this.compilation(() => false)).emptyContext();
    const [[cell = null] = []] = this.engine.rows(`SELECT ${typed(compared(constant, context))}`);
    return cell;
  };

  /** Finds what is wrong with a statement whatever the documents hold, before any read is paid for. */
  private check(): void {
    try {
      this.engine.prepare(this.compile(this.compilation(() => true)).sql);
    } catch (error) {
      if (!(error instanceof AmbiguousField || error instanceof UnknownField)) throw error;
    }
  }

  private compilation(has: FieldTest): Compilation {
    const { engine, counts } = this;
    const tables = new Map(
      this.tables.flatMap((table) => table.collection.uses.map(({ source }) => [source, table] as const)),
    );
    return { engine, tables, counts, has, indexes: new Indexes(), remarks: new Map() };
  }

  private compile(compilation: Compilation): CompiledSelect {
    const { verb, select, assignments } = this.statement;
    const target = this.tables.find(({ collection }) => collection.written);
    // Only this check would meet a misspelt field that is named to be removed.
    for (const { path } of assignments)
      if (target && !compilation.has(target, path))
        throw new UnknownField(path, [{ alias: undefined, name: "", tables: [target] }]);
    return new SelectCompiler(compilation).statement(select, verb === "SELECT" ? "result" : "write");
  }

  /** Keeps a compilation's remarks, and returns the SQL that makes its indexes. */
  private adopt({ remarks, indexes }: Compilation): string[] {
    for (const [subject, message] of remarks) this.engine.remark(subject, message);
    return indexes.statements();
  }

  private async settle(table: Table, path: FieldPath): Promise<void> {
    const has = await this.origin.hasField(table, path);
    table.probed.set(formatFieldPath(path), has ?? true);
    const name = sqlName(path);
    if (has === undefined)
      this.engine.remark(
        name,
        `no document that was read from ${table.collection.name} has the field ${name}, and no index tells of the others. Check its spelling.`,
      );
  }

  private async explained(error: unknown): Promise<unknown> {
    if (!(error instanceof UnknownField)) return error;
    for (const table of error.tables) await this.origin.learnNames(table);
    return error.explain();
  }
}
