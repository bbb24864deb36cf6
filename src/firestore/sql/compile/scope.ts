import { Exit, QuiverError, usageError } from "../../../base/error.ts";
import { didYouMean } from "../../../base/nearest.ts";
import { type FieldPath, isWithin, NAME_FIELD } from "../../shared/field-path.ts";
import { STORED_NULL, sqlLiteral, Type } from "../engine/cells.ts";
import { sqlName, type Table } from "../engine/table.ts";
import { PATH_FIELD } from "../plan/collections.ts";
import type { Core } from "../syntax/tree.ts";
import { MISSING_TERM, oneOfTerm, type Term, unknownTerm } from "./term.ts";

/** A column of a SELECT. */
export interface Output {
  path: FieldPath;
  term: Term;
  /** A field that `*` found in the documents read. */
  found?: boolean;
  /** Its name was given with AS. */
  aliased?: boolean;
  /** It can be named, and `*` leaves it out. */
  hidden?: boolean;
  /** In a subquery, the hidden column that says whether this one's NULL is a stored null. */
  nullAt?: number;
}

/** What a source in FROM offers. */
export interface Relation {
  alias: string | undefined;
  /** Its alias in the compiled statement. */
  name: string;
  /** The collections whose fields it has, directly or through `*`. */
  tables: Table[];
  /** Undefined for a collection itself. */
  outputs?: Output[];
  /** The names by which USING joins it to the sources before it. */
  using?: string[];
}

export interface Scope {
  relations: Relation[];
  core?: Core;
  outer?: Scope;
}

/** Says whether some document of a table has a field. */
export type FieldTest = (table: Table, path: FieldPath) => boolean;

export class AmbiguousField extends QuiverError {}

export class UnknownField extends Error {
  readonly path: FieldPath;
  readonly relations: Relation[];
  private readonly aliases: string[];

  constructor(path: FieldPath, relations: Relation[], aliases: string[] = []) {
    super(`no field ${sqlName(path)}`);
    this.path = path;
    this.relations = relations;
    this.aliases = aliases;
  }

  get tables(): Table[] {
    return [...new Set(this.relations.flatMap(({ tables }) => tables))];
  }

  /** The error to show, once the tables know some names. */
  explain(): QuiverError {
    const { tables, path } = this;
    const name = sqlName(path);
    const columns = this.relations.flatMap(({ outputs = [] }) =>
      outputs.map((output) => sqlName(output.path)),
    );
    const names = [
      ...new Set([...tables.flatMap(({ knownNames }) => [...knownNames]), ...columns, ...this.aliases]),
    ];
    const where = tables.map(({ collection }) => collection.name).join(" or ");
    const dotted = names.find((known) => known !== name && known.replaceAll('"', "") === path.join("."));
    const inner = names.find((known) => known.endsWith(`.${name}`));
    const meant = dotted ?? inner;
    const hint = [
      meant ? `Did you mean ${meant}? ` : didYouMean(name, names),
      /^(_*(doc_?)?id_*|rowid|oid|_*path)$/i.test(name)
        ? `A document's id is ${NAME_FIELD}, and its path ${PATH_FIELD}. `
        : "",
      names.length > 0 ? `Among the names are: ${names.slice(0, 30).join(", ")}. ` : "",
      "Letter case matters, and text goes in single quotes.",
    ];
    return usageError(
      where ? `no document of ${where} has the field ${name}` : `there is no column ${name}`,
      hint.join(""),
    );
  }
}

export function fieldTerm({ name }: Relation, table: Table, path: FieldPath): Term {
  const own = path.length === 1 && (path[0] === NAME_FIELD ? "id" : path[0] === PATH_FIELD && "path");
  if (own) return { sql: `${name}.${own}`, types: Type.string, isPath: own === "path", namesDocument: true };
  const column = table.column(path);
  return {
    sql: `${name}.${column.name}`,
    types: column.types,
    isPath: column.hasPaths === column.hasIds ? undefined : column.hasPaths,
    storedNull: `instr(${name}.nulls, '${column.name},')`,
  };
}

function memberTerm(term: Term, path: FieldPath): Term {
  if (path.length === 0) return term;
  const member = `q_member(${term.sql}, ${path.map(sqlLiteral).join(", ")})`;
  const marker = sqlLiteral(STORED_NULL);
  return { ...unknownTerm(`nullif(${member}, ${marker})`), storedNull: `${member} = ${marker}` };
}

export function lookUp(relation: Relation, path: FieldPath, has: FieldTest): Term | undefined {
  const { outputs, tables } = relation;
  const isOwn = path.length === 1 && (path[0] === NAME_FIELD || path[0] === PATH_FIELD);
  if (!outputs) {
    const [table] = tables;
    return table && (isOwn || has(table, path)) ? fieldTerm(relation, table, path) : undefined;
  }
  const named = outputs.filter((output) => isWithin(path, output.path));
  const [output, second] =
    named.length > 0 ? named : outputs.filter((it) => path.length === 1 && it.path.at(-1) === path[0]);
  if (second && output?.path.length === second.path.length)
    throw usageError(`${sqlName(path)} names two columns of a subquery`, "Give each its own name with AS.");
  if (output) return memberTerm(output.term, path.slice(output.path.length));
  // `*` has a column only for the fields of the documents that were read.
  return !isOwn && tables.some((table) => has(table, path)) ? MISSING_TERM : undefined;
}

/** The field that an unqualified name stands for among the sources of one SELECT. */
export function findField(relations: Relation[], path: FieldPath, has: FieldTest): Term | undefined {
  const matches = relations.flatMap((relation) => {
    const term = lookUp(relation, path, has);
    return term ? [{ relation, term }] : [];
  });
  // `type` and `id` are columns of json_each, and common fields too.
  const isMinor = ({ tables, outputs = [] }: Relation) =>
    tables.length === 0 && outputs.some((it) => it.hidden && it.path[0] === path[0]);
  const [first, ...others] =
    matches.length > 1 ? matches.filter(({ relation }) => !isMinor(relation)) : matches;
  if (others.length === 0) return first?.term;
  const terms = matches.map(({ term }) => term);
  if (others.every(({ relation }) => relation.using?.includes(path[0] ?? "")))
    return oneOfTerm(`coalesce(${terms.map(({ sql }) => sql).join(", ")})`, terms);
  const spellings = matches.map(({ relation }) => sqlName([relation.alias ?? "alias", ...path]));
  throw new AmbiguousField({
    exit: Exit.usage,
    code: "INVALID_ARGUMENT",
    message: `${sqlName(path)} is in more than one table`,
    hint: `Write ${spellings.join(" or ")}.`,
  });
}

export function scopesOf(scope: Scope | undefined): Scope[] {
  return scope ? [scope, ...scopesOf(scope.outer)] : [];
}

/** The field that `alias.name` stands for. Undefined unless the first name is a table's. */
export function qualifiedField(scope: Scope, [alias, ...path]: FieldPath, has: FieldTest): Term | undefined {
  if (path.length === 0) return undefined;
  const relation = scopesOf(scope)
    .flatMap(({ relations }) => relations)
    .find((candidate) => candidate.alias === alias);
  if (!relation) return undefined;
  const term = lookUp(relation, path, has);
  if (!term) throw new UnknownField(path, [relation]);
  return term;
}
