import { command } from "../../cli/command.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { FieldFilter, formatFieldIndex, listFields } from "../../firestore/admin/indexes/fields.ts";
import { anyCollection, inDatabase } from "./flags.ts";

export default command({
  summary: "List the fields whose single-field indexes are not the inherited ones",
  details:
    "An empty list of indexes is an exemption. group:asc is an ascending index for collection-group queries.",
  effect: "read",
  list: "counted",
  input: { collection: anyCollection, ...inDatabase },
  examples: ["list-field-overrides comments"],
  async *run(input, context) {
    const fields = listFields(await Admin.open(context, input), FieldFilter.overridden, input.collection);
    for await (const { collectionGroup, fieldPath, indexes, state } of fields) {
      yield { collection: collectionGroup, field: fieldPath, indexes: indexes.map(formatFieldIndex), state };
    }
  },
});
