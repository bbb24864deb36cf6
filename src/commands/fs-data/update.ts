import { command } from "../../cli/command.ts";
import { argument, toggle } from "../../cli/parameter.ts";
import { dataReader } from "../../firestore/documents/data-format.ts";
import { updateWrite } from "../../firestore/documents/writes.ts";
import { documentPath } from "./flags.ts";
import { dataFlags, ifUpdatedAt, writeFlags } from "./write-flags.ts";
import { writeOne } from "./written.ts";

export default command({
  summary: "Change some fields of a document, and exit 4 if it is absent",
  effect: "write",
  input: {
    path: argument("DOC", "A document's path", documentPath),
    ...dataFlags("New values by field path: a.b, with backticks around an odd name"),
    ifExists: toggle("Exit 4 if there is no such document, as update always does"),
    ifUpdatedAt,
    ...writeFlags,
  },
  examples: [
    `update users/ada --data '{"address.city":"Bath","visits":{"$increment":1},"old":{"$delete":true}}'`,
  ],
  async *run(input, context) {
    yield await writeOne("update", input.path, input, context, (name, dialect) =>
      updateWrite(name, dataReader(input, context.notice)(input.data), dialect, input.ifUpdatedAt),
    );
  },
});
