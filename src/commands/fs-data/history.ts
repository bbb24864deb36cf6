import { usageError } from "../../base/error.ts";
import { command, Entry } from "../../cli/command.ts";
import { option, optionalArgument } from "../../cli/parameter.ts";
import { text } from "../../cli/values.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { decodeCursor, encodeCursor } from "../../firestore/shared/cursor.ts";
import { describeChanges } from "../../firestore/undo/describe.ts";
import { UndoJournal } from "../../firestore/undo/journal.ts";
import { databaseFlags, documentPath } from "./flags.ts";

function writesSeen(cursor = "0"): number {
  if (/^\d+$/.test(cursor)) return Number(cursor);
  throw usageError("--cursor: not a cursor of this command", 'Copy it from the {"more":true} line.');
}

export default command({
  summary: "List the writes that can be undone, newest first, or show what one changed",
  details: `With ID, prints {"path":…,"change":"updated","fields":{FIELD:{"before":…,"after":…}}} for each document.
"before" or "after" is left out where the field was absent.`,
  effect: "read",
  list: "resumable",
  input: {
    id: optionalArgument("ID", "Show this write's changes, field by field", text),
    path: option("DOC", "Only this document's changes, or with no ID only the writes to it", documentPath),
    ...databaseFlags,
  },
  examples: ["history", "history --limit 1", "history k3f9a0x2qd --path users/ada"],
  async *run(input, context) {
    const { id, path } = input;
    const { cursor } = context.page;
    const firestore = await Firestore.open(context, input);
    if (id === undefined) {
      let seen = writesSeen(cursor);
      for (const write of UndoJournal.forReading(firestore).history(path).slice(seen)) {
        const position = String(++seen);
        yield new Entry(write, () => position);
      }
      return;
    }
    const after = cursor === undefined ? undefined : decodeCursor<string>(cursor, [id, path]);
    for await (const change of describeChanges(firestore, id, { path, after }))
      yield new Entry(change, () => encodeCursor(change.path, [id, path]));
  },
});
