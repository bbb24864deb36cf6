import { command } from "../../cli/command.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { listIndexes, liveIndexRecord } from "../../firestore/admin/indexes/indexes.ts";
import { anyCollection, inDatabase } from "./flags.ts";

export default command({
  summary: "List composite and vector indexes",
  details: "For the indexes of single fields, see list-field-overrides.",
  effect: "read",
  list: "counted",
  input: { collection: anyCollection, ...inDatabase },
  examples: ["list-indexes", "list-indexes orders --format table"],
  async *run(input, context) {
    const admin = await Admin.open(context, input);
    for await (const index of listIndexes(admin, input.collection)) yield liveIndexRecord(index);
  },
});
