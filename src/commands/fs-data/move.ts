import { confirmationError, Exit, QuiverError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument, toggle } from "../../cli/parameter.ts";
import { DESTINATION_EXISTS } from "../../firestore/bulk/step.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { noticeMismatches } from "../../firestore/query/mismatch.ts";
import { Move } from "../../firestore/transfer/move.ts";
import { bulk, bulkFlags } from "./bulk.ts";
import { anyPath } from "./flags.ts";
import { selectionFlags } from "./query-flags.ts";

const { group: _, ...narrowing } = selectionFlags;

export default command({
  summary: "Move or rename a document or a collection, within a database",
  details: `Without --yes it prints the count and a sample, and exits 9. Each document is copied and deleted in one commit.
One whose destination exists, or that changes meanwhile, stays and is listed in a file, with exit 8.
References to a moved document are not rewritten. One undo takes back both halves.`,
  effect: "write",
  input: {
    source: argument("SRC", "A document or a collection", anyPath),
    destination: argument("DST", "Its new path", anyPath),
    recursive: toggle("Move everything below it too"),
    ...narrowing,
    ...bulkFlags,
  },
  examples: ["move users/ada archive/ada --recursive", "move orders closed --where 'status == closed' --yes"],
  async *run(input, context) {
    const { source, destination } = input;
    const firestore = await Firestore.open(context, input);
    const move = new Move(firestore, { ...input, path: source }, destination);
    const onNothing = () => noticeMismatches(firestore, { ...input, collection: source });
    if (input.yes || context.dryRun) {
      const records = bulk(firestore, move.work, input, context, {
        verb: "moved",
        needsYes: true,
        onNothing,
      });
      for await (const record of records) yield { ...record, leftBehind: move.leftBehind };
      return;
    }

    const { count, sample, blocked, conflicts } = await move.preview();
    const { project, database } = firestore;
    yield {
      count,
      project,
      database,
      sample,
      ...(blocked > 0 && { blocked, conflicts }),
      leftBehind: move.leftBehind,
    };
    const [conflict] = conflicts;
    if (count > 0) {
      const staying = conflict ? `, and ${blocked} would stay, as ${conflict.reason}` : "";
      throw confirmationError(
        `${count} ${count === 1 ? "document" : "documents"} would be moved in database ${database} of project ${project}${staying}`,
      );
    }
    if (!conflict) return await onNothing();
    throw new QuiverError({
      exit: Exit.conflict,
      code: DESTINATION_EXISTS,
      message: `nothing can be moved: ${conflict.reason}`,
      hint: "A move overwrites nothing. Give another DST, or ask the user about deleting what is there.",
    });
  },
});
