import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument, repeatedOption, toggle } from "../../cli/parameter.ts";
import { mergeWrite, setWrite } from "../../firestore/documents/writes.ts";
import { documentPath, fieldPath } from "./flags.ts";
import { dataFlags, writeFlags } from "./write-flags.ts";
import { documentData, writeOne } from "./written.ts";

export default command({
  summary: "Replace a document, or merge into it; it is created if absent",
  effect: "write",
  input: {
    path: argument("DOC", "A document's path", documentPath),
    ...dataFlags("The document's fields"),
    merge: toggle("Keep the fields that the data does not mention, at any depth"),
    mergeField: repeatedOption(
      "FIELDPATH",
      "Write only this field of the data, and keep all others",
      fieldPath,
    ),
    ...writeFlags,
  },
  examples: [
    `set users/ada --data '{"name":"Ada","age":36}'`,
    `set users/ada --merge --data '{"address":{"city":"Bath"}}'`,
  ],
  async *run(input, context) {
    const { merge, mergeField } = input;
    const data = documentData(input, context);
    if (merge && mergeField.length > 0)
      throw usageError("--merge and --merge-field contradict each other", "Give one of them.");
    yield await writeOne("set", input.path, input, context, (name, dialect) =>
      merge || mergeField.length > 0
        ? mergeWrite(name, data, dialect, mergeField)
        : setWrite(name, data, dialect),
    );
  },
});
