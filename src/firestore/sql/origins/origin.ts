import { type QuiverError, usageError } from "../../../base/error.ts";
import { didYouMean } from "../../../base/nearest.ts";
import type { FieldPath } from "../../shared/field-path.ts";
import { splitPath } from "../../shared/paths.ts";
import type { Table } from "../engine/table.ts";
import type { Evaluate } from "../plan/conditions.ts";
import type { Core } from "../syntax/tree.ts";

/** Where a statement's documents come from: a database or a file. */
export interface Origin {
  /** What a reference into the same database starts with. */
  readonly root: string;
  /** The instant that was read, once anything was. */
  readonly readTime: string | undefined;
  /** What loading would read. */
  explain(tables: Table[], evaluate: Evaluate): Promise<object>;
  /** Fills the tables. Returns the count for each SELECT that needs no rows. */
  load(tables: Table[], evaluate: Evaluate): Promise<Map<Core, number>>;
  /** Whether any document has a field that no row has. Undefined where that cannot be told. */
  hasField(table: Table, path: FieldPath): Promise<boolean | undefined>;
  /** Lets a table learn names to suggest. */
  learnNames(table: Table): Promise<void>;
  /** Says what the statement has cost. */
  noticeReads(): void;
}

/** A collection is there only while it has a document, so an empty one cannot be told from a misspelt one. */
export function noTableError({ collection }: Table, where: string, paths: string[]): QuiverError {
  const { name, path, group } = collection;
  const { id } = splitPath(path);
  const nested = !group && paths.some((other) => other !== path && splitPath(other).id === id);
  const hint = [
    nested
      ? `Did you mean "**/${id}"? `
      : didYouMean(
          path,
          paths.filter((other) => other !== path),
        ),
    paths.length > 0 ? `Among its collections are: ${paths.slice(0, 20).join(", ")}. ` : "",
    `Letter case matters. A subcollection is "users/ada/${id}", and all of one name are "**/${id}".`,
  ];
  return usageError(`${where} has no document in ${name}`, hint.join(""));
}
