import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { getIndex, liveIndexRecord } from "../../firestore/admin/indexes/indexes.ts";
import { inDatabase, shortId } from "./flags.ts";

export default command({
  summary: "Show a composite index and its state",
  effect: "read",
  input: { id: argument("ID", "An id from list-indexes", shortId), ...inDatabase },
  examples: ["get-index CICAgOjXh4EK"],
  async *run(input, context) {
    yield liveIndexRecord(await getIndex(await Admin.open(context, input), input.id));
  },
});
