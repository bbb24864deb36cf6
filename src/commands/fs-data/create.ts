import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { createWrite } from "../../firestore/documents/writes.ts";
import { documentToCreate } from "../../firestore/shared/paths.ts";
import { anyPath } from "./flags.ts";
import { dataFlags, writeFlags } from "./write-flags.ts";
import { documentData, writeOne } from "./written.ts";

export default command({
  summary: "Create a document, and exit 5 if it exists",
  effect: "write",
  input: {
    path: argument("PATH", "A document, or a collection to get a generated id", anyPath),
    ...dataFlags("The document's fields"),
    ...writeFlags,
  },
  examples: [
    `create users/ada --data '{"name":"Ada","joined":{"$serverTimestamp":true}}'`,
    "create orders --data @order.json",
  ],
  async *run(input, context) {
    const data = documentData(input, context);
    yield await writeOne("create", documentToCreate(input.path), input, context, (name, dialect) =>
      createWrite(name, data, dialect),
    );
  },
});
