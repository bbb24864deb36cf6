import { ExpressionParser } from "./expression-parser.ts";
import { Tokens } from "./tokens.ts";
import type { CommonTable, Core, ResultColumn, Select, Source, SourceForm, Statement } from "./tree.ts";

/** Words that start the next clause, and so are no alias unless `AS` comes first. */
const NO_ALIAS =
  /^(FROM|WHERE|GROUP|HAVING|WINDOW|ORDER|LIMIT|OFFSET|UNION|INTERSECT|EXCEPT|JOIN|INNER|CROSS|LEFT|RIGHT|FULL|OUTER|NATURAL|ON|USING|SET|RETURNING|SELECT)$/;
const COMPOUNDS = [["UNION", "ALL"], ["UNION"], ["INTERSECT"], ["EXCEPT"]];

class Parser extends ExpressionParser {
  statement(): Statement {
    const { tokens } = this;
    const statement = this.statementAfter(this.commonTables());
    const ended = tokens.take(";");
    while (tokens.take(";"));
    if (tokens.peek().kind === "end") return statement;
    if (ended) throw tokens.error("there is more than one statement", "Run one statement in each call.");
    throw tokens.expected("the end of the statement");
  }

  protected select(): Select {
    return this.nested(() => this.selectAfter(this.commonTables()));
  }

  private statementAfter(tables: CommonTable[]): Statement {
    const { tokens } = this;
    if (this.seesSelect()) return { verb: "SELECT", select: this.selectAfter(tables), assignments: [] };
    if (tokens.take("DELETE")) {
      tokens.expect("FROM");
      const core = { columns: [], from: [this.target()], where: this.clause("WHERE") };
      return { verb: "DELETE", select: this.ordered(tables, [core]), assignments: [] };
    }
    if (!tokens.take("UPDATE")) {
      throw tokens.error(
        tokens.peek().kind === "end" ? "there is no statement" : `${tokens.peek().value} cannot be run`,
        "sql runs a SELECT, and sql-write an UPDATE or a DELETE. To add documents, use create or import.",
      );
    }
    const target = this.target();
    tokens.expect("SET");
    const assignments = tokens.list(() => {
      const path = this.path();
      tokens.expect("=");
      const isQualified = path.length > 1 && path[0] === target.alias;
      if (isQualified && target.kind === "named" && target.name.split("/").at(-1) === target.alias)
        throw tokens.error(
          `${path[0]} may be the table or a map in it`,
          "Leave out the table's name. For a map of that name, give the table another with AS.",
        );
      return { path: isQualified ? path.slice(1) : path, value: this.expression() };
    });
    const columns = assignments.map(({ value }) => ({ expression: value }));
    const core = { columns, from: [target, ...this.from()], where: this.clause("WHERE") };
    return { verb: "UPDATE", select: this.ordered(tables, [core]), assignments };
  }

  private target(): Source {
    return this.aliased({ kind: "named", name: this.tokens.name("a collection") }, "INNER");
  }

  private commonTables(): CommonTable[] {
    const { tokens } = this;
    if (!tokens.take("WITH")) return [];
    tokens.take("RECURSIVE");
    return tokens.list(() => {
      const name = tokens.name();
      const columns = tokens.take("(") ? this.names() : undefined;
      tokens.expect("AS");
      if (!tokens.take("MATERIALIZED")) tokens.take("NOT", "MATERIALIZED");
      tokens.expect("(");
      return { name, columns, select: this.closed(() => this.select()) };
    });
  }

  private names(): string[] {
    return this.closed(() => this.tokens.list(() => this.tokens.name()));
  }

  private selectAfter(tables: CommonTable[]): Select {
    const cores: Select["cores"] = [this.core()];
    for (;;) {
      const compound = COMPOUNDS.find((keys) => this.tokens.take(...keys))?.join(" ");
      if (!compound) return this.ordered(tables, cores);
      cores.push({ ...this.core(), compound });
    }
  }

  private ordered(tables: CommonTable[], cores: Select["cores"]): Select {
    const select = { with: tables, cores, orderBy: this.orderBy() };
    const first = this.clause("LIMIT");
    if (first && this.tokens.take(",")) return { ...select, offset: first, limit: this.expression() };
    return { ...select, limit: first, offset: first && this.clause("OFFSET") };
  }

  private clause(keyword: string) {
    return this.tokens.take(keyword) ? this.expression() : undefined;
  }

  private core(): Core {
    const { tokens } = this;
    if (tokens.take("VALUES")) return this.values();
    tokens.expect("SELECT");
    const namedWindow = () => {
      const name = tokens.name();
      tokens.expect("AS");
      return [name, this.window()] as const;
    };
    return {
      distinct: !tokens.take("ALL") && tokens.take("DISTINCT"),
      columns: tokens.list(() => this.column()),
      from: this.from(),
      where: this.clause("WHERE"),
      groupBy: tokens.take("GROUP", "BY") ? this.expressions() : undefined,
      having: this.clause("HAVING"),
      windows: tokens.take("WINDOW") ? new Map(tokens.list(namedWindow)) : undefined,
    };
  }

  /** `VALUES` as a SELECT from the union of its rows. */
  private values(): Core {
    const row = (): Core => {
      this.tokens.expect("(");
      const values = this.closed(() => this.expressions());
      return {
        columns: values.map((expression, at) => ({ expression, alias: `column${at + 1}` })),
        from: [],
      };
    };
    const cores: Select["cores"] = [row()];
    while (this.tokens.take(",")) cores.push({ ...row(), compound: "UNION ALL" });
    const select = { with: [], cores, orderBy: [] };
    return { columns: [{}], from: [{ kind: "subquery", select, alias: undefined, join: "INNER" }] };
  }

  private column(): ResultColumn {
    const { tokens } = this;
    if (tokens.take("*")) return {};
    if (tokens.peek(1).key !== "." || tokens.peek(2).key !== "*")
      return { expression: this.expression(), alias: this.alias() };
    const of = tokens.name();
    tokens.expect(".", "*");
    return { of };
  }

  private alias(): string | undefined {
    const { tokens } = this;
    if (tokens.take("AS")) return tokens.peek().kind === "string" ? tokens.next().value : tokens.name();
    const { kind, key } = tokens.peek();
    return kind === "quoted" || (kind === "word" && !NO_ALIAS.test(key)) ? tokens.name() : undefined;
  }

  private from(): Source[] {
    const { tokens } = this;
    const sources: Source[] = [];
    if (!tokens.take("FROM")) return sources;
    for (let join: Source["join"] | undefined = "INNER"; join; join = this.join()) {
      const source = this.aliased(this.source(), join);
      if (sources.length > 0) {
        source.on = this.clause("ON");
        source.using = !source.on && tokens.take("USING", "(") ? this.names() : undefined;
      }
      sources.push(source);
    }
    return sources;
  }

  private join(): Source["join"] | undefined {
    const { tokens } = this;
    if (tokens.take(",") || tokens.take("JOIN") || tokens.take("INNER", "JOIN")) return "INNER";
    if (tokens.take("CROSS", "JOIN")) return "CROSS";
    if (tokens.sees("NATURAL"))
      throw tokens.error("a collection has no fixed columns to join by", "Use JOIN with ON or USING.");
    const sides = ["LEFT", "RIGHT", "FULL"] as const;
    return sides.find((side) => tokens.take(side, "JOIN") || tokens.take(side, "OUTER", "JOIN"));
  }

  private source(): SourceForm {
    const { tokens } = this;
    if (tokens.take("(")) return { kind: "subquery", select: this.closed(() => this.select()) };
    const name = tokens.peek().kind === "string" ? tokens.next().value : tokens.name("a collection");
    if (!tokens.sees("(")) return { kind: "named", name };
    if (!/^json_(each|tree)$/i.test(name)) {
      const hint = `Use json_each(field) for an array, and "**/orders" for every collection named orders.`;
      throw tokens.error(`there is no table function ${name}`, hint);
    }
    tokens.expect("(");
    return { kind: "json", name: name.toLowerCase(), args: this.closed(() => this.expressions()) };
  }

  private aliased(form: SourceForm, join: Source["join"]): Source {
    const own = form.kind === "subquery" ? undefined : form.name.split("/").at(-1);
    return { ...form, alias: this.alias() ?? own, join };
  }
}

export function parseStatement(text: string): Statement {
  return new Parser(new Tokens(text.toWellFormed())).statement();
}
