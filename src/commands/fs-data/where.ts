import { usageError } from "../../base/error.ts";
import type { Context } from "../../cli/command.ts";
import { argument, type InputOf, toggle } from "../../cli/parameter.ts";
import { matchingWork } from "../../firestore/bulk/matching.ts";
import type { Firestore } from "../../firestore/client/connection.ts";
import { noticeMismatches } from "../../firestore/query/mismatch.ts";
import type { Write } from "../../firestore/shared/wire.ts";
import { bulk, bulkFlags } from "./bulk.ts";
import { collectionPath } from "./flags.ts";
import { selectionFlags } from "./query-flags.ts";

export const whereInput = {
  collection: argument("COLLECTION", "The collection to look in", collectionPath),
  ...selectionFlags,
  all: toggle("Take every document, with no --where"),
  ...bulkFlags,
};

export const WHERE_DETAILS = `Without --yes it prints the count and a sample with before and after, and exits 9.
A document that changes after it matched is left alone and listed in a file, with exit 8.`;

/** The whole of `update-where` and `delete-where`, which differ only in the write that each match gets. */
export function writeWhere(
  action: "update" | "delete",
  firestore: Firestore,
  input: InputOf<typeof whereInput>,
  context: Context,
  writeFor: (name: string) => Write,
) {
  if (input.where.length === 0 && !input.all) {
    throw usageError(
      "--where is missing",
      "Give a filter, or --all to take every document of the collection.",
    );
  }
  const work = matchingWork(
    firestore,
    `${action}-where ${input.collection}`,
    { ...input, path: input.collection },
    writeFor,
  );
  const onNothing = () => noticeMismatches(firestore, input);
  return bulk(firestore, work, input, context, { verb: `${action}d`, needsYes: true, onNothing });
}
