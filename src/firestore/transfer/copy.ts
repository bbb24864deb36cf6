import { notFoundError, usageError } from "../../base/error.ts";
import { parseExactJson } from "../../base/json/json.ts";
import { selectionIdentity } from "../bulk/matching.ts";
import type { BulkWork } from "../bulk/run.ts";
import type { Firestore } from "../client/connection.ts";
import { MODE_WRITES, type WriteMode } from "../documents/writes.ts";
import { type Selection, selectDocuments } from "../query/selection.ts";
import { isDocumentPath, pathOf } from "../shared/paths.ts";
import { printFields } from "../shared/values/print.ts";

export interface Copy {
  from: Firestore;
  selection: Selection;
  to: Firestore;
  path: string;
  mode: WriteMode;
}

/** The same as an export and an import, so references into the source database follow to the new one. */
export function copyWork({ from, selection, to, path, mode }: Copy): BulkWork {
  if (isDocumentPath(selection.path) !== isDocumentPath(path)) {
    throw usageError(
      "SRC and DST must both be documents, or both collections",
      "For example: users/ada archive/ada",
    );
  }
  if (from.name(selection.path) === to.name(path)) {
    throw usageError("SRC and DST are the same", "Give another path, --to-project or --to-database.");
  }
  return {
    command: `copy ${selection.path} ${path}`,
    identity: ["copy", from.root, selectionIdentity(selection), path, mode],
    async *plan() {
      let found = false;
      for await (const { name, fields } of selectDocuments(from, selection, {})) {
        found = true;
        const data = JSON.stringify(printFields(fields, from.root));
        const destination = to.name(path + pathOf(name).slice(selection.path.length));
        yield { write: MODE_WRITES[mode](destination, parseExactJson(data), to) };
      }
      if (!found && !selection.where?.length) {
        throw notFoundError(
          `there is nothing at ${selection.path}`,
          "Check the path with fs-data collections.",
        );
      }
    },
  };
}
