import { command } from "../../cli/command.ts";
import { optionWithDefault } from "../../cli/parameter.ts";
import { oneOf } from "../../cli/values.ts";
import { Admin } from "../../firestore/admin/client/admin.ts";
import { toIndexFile } from "../../firestore/admin/indexes/index-file.ts";
import { readIndexing } from "../../firestore/admin/indexes/index-plan.ts";
import { assertFileIsFor } from "../../firestore/client/firebase-json.ts";
import { bindingFlag, inDatabase } from "./flags.ts";

const STDOUT = 1;

export default command({
  summary: "Print indexes, field overrides and TTL policies as a firestore.indexes.json",
  effect: "read",
  whole: true,
  input: {
    format: optionWithDefault(
      "FORMAT",
      "One line, or indented as in a repository",
      oneOf("json", "pretty"),
      "json",
    ),
    ...bindingFlag,
    ...inDatabase,
  },
  examples: ["pull-indexes --format pretty --out firestore.indexes.json"],
  async *run(input, context) {
    if (!input.ignoreFirebaseJson) assertFileIsFor(context, "indexes", context.out ?? STDOUT, input.database);
    const { indexes, fields } = await readIndexing(await Admin.open(context, input));
    yield toIndexFile(
      indexes.map(({ spec }) => spec),
      fields,
    );
  },
});
