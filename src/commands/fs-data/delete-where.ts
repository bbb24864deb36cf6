import { command } from "../../cli/command.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { deleteWrite } from "../../firestore/documents/writes.ts";
import { WHERE_DETAILS, whereInput, writeWhere } from "./where.ts";

export default command({
  summary: "Delete every document that matches; their subcollections remain",
  details: WHERE_DETAILS,
  effect: "write",
  input: whereInput,
  examples: ["delete-where sessions --where 'expires < 2026-01-01T00:00:00Z'"],
  async *run(input, context) {
    yield* writeWhere("delete", await Firestore.open(context, input), input, context, deleteWrite);
  },
});
