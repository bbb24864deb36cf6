import { command } from "../../cli/command.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { UndoJournal } from "../../firestore/undo/journal.ts";
import { databaseFlags } from "./flags.ts";

export default command({
  summary: "List this database's writes that can be undone, newest first",
  effect: "read",
  list: "counted",
  input: databaseFlags,
  examples: ["history", "history --limit 1"],
  async *run(input, context) {
    yield* new UndoJournal(await Firestore.open(context, input)).history();
  },
});
