import { command } from "../../cli/command.ts";
import { optionalArgument } from "../../cli/parameter.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { listCollectionIds } from "../../firestore/documents/collections.ts";
import { databaseFlags, documentPath } from "./flags.ts";

export default command({
  summary: "List the top-level collections, or a document's subcollections",
  effect: "read",
  list: "counted",
  input: { parent: optionalArgument("DOC", "The document to look under", documentPath), ...databaseFlags },
  examples: ["collections", "collections users/ada"],
  async *run(input, context) {
    const { parent = "" } = input;
    for (const id of await listCollectionIds(await Firestore.open(context, input), parent)) {
      yield { path: parent ? `${parent}/${id}` : id, id };
    }
  },
});
