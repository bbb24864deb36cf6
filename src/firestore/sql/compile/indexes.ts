const QUOTED_OR_COLUMN = /'[^']*'|\b(s\d+)\.(\w+)/g;
const COLUMN = /^(s\d+)\.(\w+)$/;
/** An index is computed for rows that the statement may leave out, so it calls nothing that can fail. */
const INFALLIBLE =
  /^(q_(key|time_key|plain|lower|upper|fold|as_reference)|CAST|[lr]?trim|substr|replace|coalesce)$/;

interface StoredColumn {
  table: string;
  column: string;
}

/** The indexes that a compiled statement's joins and correlated subqueries can use. */
export class Indexes {
  private readonly tables = new Map<string, string>();
  private readonly passedOn = new Map<string, StoredColumn>();
  private readonly wanted = new Set<string>();

  addTable(alias: string, table: string): void {
    this.tables.set(alias, table);
  }

  /** Notes what a subquery's column is. SQLite may merge the subquery away, and then look in the table itself. */
  addColumn(column: string, sql: string): void {
    const [, alias = "", name = ""] = COLUMN.exec(sql) ?? [];
    const stored = this.stored(alias, name);
    if (stored) this.passedOn.set(column, stored);
  }

  /** Asks for an index on an expression, which is made if it is over one table's row. */
  request(sql: string): void {
    const tables = new Set<string | undefined>();
    const expression = sql.replace(QUOTED_OR_COLUMN, (text, alias?: string, name = "") => {
      if (alias === undefined) return text;
      const stored = this.stored(alias, name);
      tables.add(stored?.table);
      return stored?.column ?? text;
    });
    const [table] = tables;
    const calls = expression.replace(/'[^']*'/g, "").match(/\w+(?=\()|SELECT/g) ?? [];
    if (table && tables.size === 1 && calls.every((name) => INFALLIBLE.test(name)))
      this.wanted.add(`${table}(${expression})`);
  }

  statements(): string[] {
    const created = [...this.wanted].map((index, at) => `CREATE INDEX i${at} ON ${index}`);
    return created.length > 0 ? [...created, "PRAGMA analysis_limit = 1000; ANALYZE"] : [];
  }

  private stored(alias: string, column: string): StoredColumn | undefined {
    const table = this.tables.get(alias);
    return table ? { table, column } : this.passedOn.get(`${alias}.${column}`);
  }
}
