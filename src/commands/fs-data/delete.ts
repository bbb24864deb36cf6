import { usageError } from "../../base/error.ts";
import { SECOND } from "../../base/time.ts";
import { command } from "../../cli/command.ts";
import { argument, toggle } from "../../cli/parameter.ts";
import { matchingWork } from "../../firestore/bulk/matching.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { startListingSubcollections } from "../../firestore/documents/collections.ts";
import { commit } from "../../firestore/documents/commit.ts";
import { readDocument } from "../../firestore/documents/read.ts";
import { deleteWrite } from "../../firestore/documents/writes.ts";
import { isDocumentPath } from "../../firestore/shared/paths.ts";
import { undoIsOn } from "../../firestore/undo/journal.ts";
import { bulk, bulkFlags } from "./bulk.ts";
import { anyPath } from "./flags.ts";
import { ifUpdatedAt } from "./write-flags.ts";

const NAMED_SUBCOLLECTIONS = 20;
const LISTING_PATIENCE_MS = 5 * SECOND;

export default command({
  summary: "Delete a document, or with --recursive everything at and below a path",
  details: `Prints whether the document existed, and the subcollections that remain under it.
--recursive shows a count and a sample, and exits 9, until it is given --yes.`,
  effect: "write",
  input: {
    path: argument("PATH", "A document, or with --recursive a collection", anyPath),
    ifExists: toggle("Exit 4 if there is no such document"),
    ifUpdatedAt,
    recursive: toggle("Delete every document below it too"),
    ...bulkFlags,
  },
  examples: ["delete users/ada --if-exists", "delete users/ada --recursive --yes"],
  async *run(input, context) {
    const { path, recursive, ifExists: exists, ifUpdatedAt: updateTime, noUndo } = input;
    if (recursive && (exists || updateTime)) {
      throw usageError(
        "--if-exists and --if-updated-at apply to one document",
        "Leave them out, or leave out --recursive.",
      );
    }
    const firestore = await Firestore.open(context, input);
    const everything = firestore.command(["delete", path], ["--recursive"]);
    if (!recursive && !isDocumentPath(path)) {
      throw usageError(
        `${path} names a collection`,
        `Give a document, or see what all of it holds with: ${everything}`,
      );
    }
    if (recursive) {
      const work = matchingWork(firestore, `delete ${path} --recursive`, { path, recursive }, deleteWrite);
      return yield* bulk(firestore, work, input, context, { verb: "deleted", needsYes: true });
    }

    const name = firestore.name(path);
    const send = () =>
      commit(firestore, [deleteWrite(name, { exists, updateTime })], { command: `delete ${path}`, noUndo });
    if (context.dryRun) await send();
    const collectSubcollections = startListingSubcollections(firestore, [path]);
    // With undo on, the commit tells what was there.
    const seen = undoIsOn(firestore, noUndo)
      ? undefined
      : await readDocument(firestore, name, { select: [] });
    const { before, undo } = await send();
    const existed = before?.has(name) ?? seen !== undefined;
    const { ids, fault } = await collectSubcollections(LISTING_PATIENCE_MS);
    yield { path, existed, subcollections: ids?.slice(0, NAMED_SUBCOLLECTIONS), undo };
    if (!ids) {
      context.notice(
        `the delete is done, but subcollections may remain, as they could not be listed (${fault}); to see them: ${everything}`,
      );
    } else if (ids.length > 0) context.notice(`its subcollections remain; to delete them too: ${everything}`);
  },
});
