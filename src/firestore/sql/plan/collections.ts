import { usageError, within } from "../../../base/error.ts";
import { type FieldPath, formatFieldPath, NAME_FIELD } from "../../shared/field-path.ts";
import { parseCollectionPath, splitPath } from "../../shared/paths.ts";
import {
  aliasedBy,
  type Core,
  childrenOf,
  type Expression,
  type Select,
  type Source,
  type Statement,
  windowExpressions,
} from "../syntax/tree.ts";

/** The pseudo-field that holds a document's path. */
export const PATH_FIELD = "__path__";

/** A table of the statement, and all that is asked of it. */
export interface Collection {
  /** As a statement spells it. */
  name: string;
  path: string;
  /** Every collection with that id, at any depth below the path's parent. */
  group: boolean;
  /** Each field that a name in the statement may stand for. */
  fields: Map<string, FieldPath>;
  /** A `*` selects from it. */
  allFields: boolean;
  /** It is the target of a write, which saves whole documents for undo. */
  written: boolean;
  uses: Use[];
}

/** One place where a collection stands in FROM. */
export interface Use {
  source: Source;
  core: Core;
  select: Select;
  /** The aliases of the SELECTs around it. */
  outerAliases: (string | undefined)[];
}

/** Firestore refuses to be asked for such a field. */
export const isReserved = (path: FieldPath) => /^__.*__$/s.test(path[0] ?? "") || path.includes("");

export const isPseudoField = (path: FieldPath) =>
  path.length === 1 && (path[0] === NAME_FIELD || path[0] === PATH_FIELD);

export function holds({ path, group }: Collection, documentPath: string): boolean {
  const own = splitPath(documentPath).parent;
  if (!group) return own === path;
  const { parent, id } = splitPath(path);
  return splitPath(own).id === id && (parent === "" || own.startsWith(`${parent}/`));
}

function parseTableName(text: string): Pick<Collection, "name" | "path" | "group"> {
  const [, parent = "", id] = /^(.*\/)?\*\*\/([^/]+)$/s.exec(text) ?? [];
  const path = within(`table ${text}`, () => parseCollectionPath(id === undefined ? text : parent + id));
  if (path.split("/").some((part) => part === "*" || part === "**"))
    throw usageError(
      `table ${text}: a path takes no wildcard`,
      `For a collection group, write "**/${splitPath(path).id}".`,
    );
  return { name: id === undefined ? path : text, path, group: id !== undefined };
}

/** The sources that names can refer to, from the innermost SELECT outwards. */
type Visible = Source[];

class Survey {
  readonly collections = new Map<string, Collection>();
  readonly bySource = new Map<Source, Collection>();

  select(select: Select, outer: Visible, known: string[], onlyExists = false, recursive?: string): void {
    const names = [...known];
    for (const table of select.with) {
      this.select(table.select, outer, [...names], false, table.name);
      names.push(table.name);
    }
    for (const [at, core] of select.cores.entries()) {
      // The first arm of a WITH cannot be recursive, so its own name there is the collection that it hides.
      const tables = at > 0 && recursive !== undefined ? [...names, recursive] : names;
      this.core(core, select, outer, tables, onlyExists && select.cores.length === 1);
    }
    for (const bound of [select.limit, select.offset]) if (bound) this.expression(bound, [], names);
  }

  private core(core: Core, select: Select, outer: Visible, names: string[], onlyExists: boolean): void {
    for (const source of core.from) {
      if (source.kind === "subquery") this.select(source.select, outer, names);
      if (source.kind === "named" && !names.includes(source.name))
        this.collection(source, source.name).uses.push({
          source,
          core,
          select,
          outerAliases: outer.map(({ alias }) => alias),
        });
    }
    for (const column of onlyExists ? [] : core.columns) {
      if (column.expression) continue;
      const starred = core.from.filter(({ alias }) => column.of === undefined || alias === column.of);
      for (const collection of starred.flatMap((source) => this.bySource.get(source) ?? []))
        collection.allFields = true;
    }
    for (const name of core.from.flatMap(({ using = [] }) => using)) this.field([name], core.from);
    const ordered = select.cores.length === 1 ? select.orderBy.map(({ expression }) => expression) : [];
    const expressions = [
      ...core.columns.map(({ expression }) => expression),
      ...core.from.flatMap((source) => [source.on, ...(source.kind === "json" ? source.args : [])]),
      core.where,
      ...(core.groupBy ?? []),
      core.having,
      ...[...(core.windows?.values() ?? [])].flatMap(windowExpressions),
      ...ordered.filter((node) => !aliasedBy(node, core)),
    ];
    for (const node of expressions) if (node) this.expression(node, [...core.from, ...outer], names);
  }

  private expression(node: Expression, visible: Visible, names: string[]): void {
    if (node.kind === "subquery") this.select(node.select, visible, names, node.form === "exists");
    for (const child of childrenOf(node)) this.expression(child, visible, names);
    if (node.kind !== "column") return;
    const owner = node.path.length > 1 && visible.find(({ alias }) => alias === node.path[0]);
    // Only the documents can tell which table an unqualified name belongs to, so each is asked for it.
    if (owner) this.field(node.path.slice(1), [owner]);
    else this.field(node.path, visible);
  }

  private field(path: FieldPath, sources: Source[]): void {
    if (isReserved(path)) return;
    for (const source of sources) this.bySource.get(source)?.fields.set(formatFieldPath(path), path);
  }

  private collection(source: Source, text: string): Collection {
    const table = parseTableName(text);
    const collection = this.collections.get(table.name) ?? {
      ...table,
      fields: new Map(),
      allFields: false,
      written: false,
      uses: [],
    };
    this.collections.set(table.name, collection);
    this.bySource.set(source, collection);
    return collection;
  }
}

/** The collections that a statement reads. The target of a write comes with `written` set. */
export function collectionsOf({ verb, select, assignments }: Statement): Collection[] {
  const survey = new Survey();
  survey.select(select, [], []);
  const [source] = select.cores[0].from;
  if (verb !== "SELECT" && source) {
    const target = survey.bySource.get(source);
    if (!target)
      throw usageError(`${verb} takes a collection, and a WITH has its name`, "Give the WITH another name.");
    target.written = true;
    for (const { path } of assignments) target.fields.set(formatFieldPath(path), path);
  }
  return [...survey.collections.values()];
}
