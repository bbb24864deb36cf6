import type { DatabaseSync, StatementSync } from "node:sqlite";
import { usageError } from "../../../base/error.ts";
import { type FieldPath, formatFieldPath } from "../../shared/field-path.ts";
import { getField } from "../../shared/values/fields.ts";
import type { Document, Fields } from "../../shared/wire.ts";
import type { Collection } from "../plan/collections.ts";
import { type Cell, cellOf, Type, typeBitOf } from "./cells.ts";

/** SQLite takes 2,000 columns, and a few are ours. */
const MOST_FIELDS = 1990;
const MOST_KNOWN_NAMES = 5000;
const NAMING_ROWS = 1000;

export interface Column {
  path: FieldPath;
  /** Its name in SQLite. */
  name: string;
  /** The types that it has been seen to hold. */
  types: number;
  /** Whether it has been seen to hold a reference or text with a slash, and text without one. */
  hasPaths: boolean;
  hasIds: boolean;
  /** Whether a row holds it, if only as null. */
  loaded: boolean;
}

function see(column: Column, cell: Cell): void {
  const type = typeBitOf(cell);
  column.types |= type;
  if (type === Type.reference || (typeof cell === "string" && cell.includes("/"))) column.hasPaths = true;
  else if (type === Type.string) column.hasIds = true;
}

/**
 * The documents of one collection that a statement needs, in SQLite. Beside a column for each field it has
 * `path`, `id`, `nulls` (the columns whose NULL is a stored null) and, for a write, the whole `document`.
 */
export class Table {
  readonly collection: Collection;
  readonly name: string;
  rows = 0;
  /** Whether any document of the collection has been seen. */
  exists = false;
  /** Whether it holds every document of the collection. */
  complete = false;
  /** Whether some document has a field, for those that were asked about apart from the rows. */
  readonly probed = new Map<string, boolean>();
  /** Fields that a write may create, and so may name before any document has them. */
  readonly assumed = new Set<string>();
  /** Field paths to suggest in place of a misspelt one. */
  readonly knownNames = new Set<string>();
  private readonly columns = new Map<string, Column>();
  private readonly topLevel = new Set<string>();
  private readonly database: DatabaseSync;
  private readonly root: string;
  private insert: StatementSync | undefined;
  private lastPath = "";
  private sorted = true;

  constructor(database: DatabaseSync, name: string, collection: Collection, root: string) {
    this.database = database;
    this.name = name;
    this.collection = collection;
    this.root = root;
    database.exec(`CREATE TABLE ${name} (path, id, nulls, document)`);
    for (const path of collection.fields.values()) this.column(path);
  }

  column(path: FieldPath): Column {
    const key = formatFieldPath(path);
    const known = this.columns.get(key);
    if (known) return known;
    if (this.columns.size === MOST_FIELDS) {
      const message = `${this.collection.name} has more than ${MOST_FIELDS} different fields`;
      throw usageError(message, "Name the fields that you need in place of *.");
    }
    const column = {
      path,
      name: `c${this.columns.size}`,
      types: 0,
      hasPaths: false,
      hasIds: false,
      loaded: false,
    };
    this.database.exec(`ALTER TABLE ${this.name} ADD COLUMN ${column.name}`);
    this.columns.set(key, column);
    this.insert = undefined;
    return column;
  }

  /** Whether some document has a field. Undefined where only Firestore can tell. */
  has(path: FieldPath): boolean | undefined {
    const key = formatFieldPath(path);
    if (this.columns.get(key)?.loaded || this.assumed.has(key)) return true;
    return this.probed.get(key) ?? (this.complete ? false : undefined);
  }

  /** The fields that `*` stands for. */
  topLevelFields(): string[] {
    return [...this.topLevel].sort();
  }

  add(path: string, document: Pick<Document, "fields">): void {
    const { fields = {} } = document;
    if (this.collection.allFields) {
      for (const name of Object.keys(fields)) {
        if (!this.topLevel.has(name)) this.column([name]);
        this.topLevel.add(name);
      }
    }
    if (this.rows < NAMING_ROWS) this.learnNames(fields);
    const cells: Cell[] = [];
    let nulls = "";
    for (const column of this.columns.values()) {
      const value = getField(fields, column.path);
      const cell = value ? cellOf(value, this.root) : null;
      if (value && cell === null) nulls += `${column.name},`;
      column.loaded ||= value !== undefined;
      see(column, cell);
      cells.push(cell);
    }
    const sortKey = path.replaceAll("/", "\x01");
    // JavaScript orders text as SQLite does only below the surrogates.
    this.sorted &&= sortKey > this.lastPath && !/[\ud800-\uffff]/.test(path);
    this.lastPath = sortKey;
    this.insert ??= this.database.prepare(
      `INSERT INTO ${this.name} VALUES (?,?,?,?${",?".repeat(cells.length)})`,
    );
    const whole = this.collection.written ? JSON.stringify(document) : null;
    this.insert.run(path, path.slice(path.lastIndexOf("/") + 1), nulls, whole, ...cells);
    this.rows++;
    this.exists = true;
  }

  /** Learns names and types from a document that is no row. */
  observe(fields: Fields | undefined): void {
    this.exists = true;
    this.learnNames(fields);
    for (const [key, column] of this.columns) {
      const value = getField(fields, column.path);
      if (!value) continue;
      see(column, cellOf(value, this.root));
      this.probed.set(key, true);
    }
  }

  private learnNames(fields: Fields | undefined, parent: FieldPath = []): void {
    for (const [name, value] of Object.entries(fields ?? {})) {
      if (this.knownNames.size === MOST_KNOWN_NAMES) return;
      this.knownNames.add(sqlName([...parent, name]));
      if (value.mapValue) this.learnNames(value.mapValue.fields, [...parent, name]);
    }
  }

  /**
   * Leaves each document once, in the order of its path, so that no answer depends on how it was fetched.
   * Returns a path that was added twice, if any.
   */
  finish(): string | undefined {
    if (this.sorted) return undefined;
    const { database, name } = this;
    const twice = database.prepare(`SELECT path FROM ${name} GROUP BY path HAVING count(*) > 1`).get()?.path;
    database.exec(`CREATE TABLE sorted AS SELECT * FROM ${name} GROUP BY replace(path, '/', char(1))
      ORDER BY replace(path, '/', char(1)); DROP TABLE ${name}; ALTER TABLE sorted RENAME TO ${name}`);
    return twice === undefined ? undefined : String(twice);
  }
}

/** A field path as a statement spells it. */
export function sqlName(path: FieldPath): string {
  return path
    .map((name) => (/^[A-Za-z_]\w*$/.test(name) ? name : `"${name.replaceAll('"', '""')}"`))
    .join(".");
}
