import { command } from "../../cli/command.ts";
import { argument, option, toggle } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { copyWork } from "../../firestore/transfer/copy.ts";
import { bulk, bulkFlags, mode } from "./bulk.ts";
import { anyPath, databaseId } from "./flags.ts";
import { selectionFlags } from "./query-flags.ts";

const { group: _, ...narrowing } = selectionFlags;

export default command({
  summary: "Copy a document or a collection, within a database or to another",
  details:
    "Its undo id belongs to the destination. References into the source database follow to the new one.",
  effect: "write",
  input: {
    source: argument("SRC", "A document or a collection", anyPath),
    destination: argument("DST", "The path that it is copied to", anyPath),
    recursive: toggle("Copy everything below it too"),
    toProject: option("ID", "The destination's project", text),
    toDatabase: option("ID", "The destination's database", databaseId),
    mode,
    ...narrowing,
    ...bulkFlags,
  },
  examples: ["copy users/ada archive/ada --recursive", "copy users users --recursive --to-database staging"],
  async *run(input, context) {
    const { source, destination, toProject, toDatabase } = input;
    const from = await Firestore.open(context, input);
    const to = await Firestore.open(context, {
      ...input,
      project: toProject ?? from.project,
      database: toDatabase ?? from.database,
    });
    const work = copyWork({
      from,
      selection: { ...input, path: source },
      to,
      path: destination,
      mode: input.mode,
    });
    yield* bulk(to, work, input, context, { verb: "copied", needsYes: input.mode !== "create" });
  },
});
