import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument, option, repeatedOption, toggle } from "../../cli/parameter.ts";
import { oneOf, parsed } from "../../cli/values.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import {
  API_SCOPES,
  arrangeFields,
  DENSITIES,
  parseIndexField,
} from "../../firestore/admin/indexes/index-spec.ts";
import { createIndex } from "../../firestore/admin/indexes/indexes.ts";
import { collectionId, inDatabase } from "./flags.ts";
import { follow, waitFlags } from "./follow.ts";

export default command({
  summary: "Create an index",
  details:
    "Give the fields in the query's order; __name__ is implied. In a Standard database one ordered or array field is no composite index: it is added to that field's own indexes, and those it has or inherits are kept.",
  effect: "write",
  input: {
    collection: argument("COLLECTION", "A collection id", collectionId),
    field: repeatedOption(
      "PATH:MODE",
      "A field, with asc, desc, contains or vector:DIMENSION",
      parsed(parseIndexField),
    ),
    group: toggle("Serve collection-group queries"),
    density: option("DENSITY", "Enterprise: which documents get an entry", oneOf(...DENSITIES)),
    unique: toggle("Enterprise: refuse two documents with the same values"),
    apiScope: option("SCOPE", "The API whose queries it serves", oneOf(...API_SCOPES)),
    multikey: toggle("MongoDB-compatible indexes: a path may pass through an array"),
    ...waitFlags,
    ...inDatabase,
  },
  examples: [
    "create-index orders --field status:asc --field total:desc --wait",
    "create-index comments --group --field author:asc",
    "create-index notes --field tags:contains --field embedding:vector:768",
  ],
  async *run(input, context) {
    if (input.field.length === 0)
      throw usageError("--field is missing", "Add one for each field, like --field age:asc.");
    const fields = arrangeFields(input.field);
    const admin = await Admin.open(context, input);
    const operation = await createIndex(admin, {
      collectionGroup: input.collection,
      queryScope: input.group ? "COLLECTION_GROUP" : "COLLECTION",
      fields,
      density: input.density,
      unique: input.unique || undefined,
      apiScope: input.apiScope,
      multikey: input.multikey || undefined,
    });
    yield* follow(admin, operation, input);
  },
});
