import { Exit, notFoundError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argumentList } from "../../cli/parameter.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { readDocuments } from "../../firestore/documents/read.ts";
import { splitPath } from "../../firestore/shared/paths.ts";
import { printDocument } from "../../firestore/shared/values/print.ts";
import { databaseFlags, documentPath, readTime, select } from "./flags.ts";

export default command({
  summary: "Read documents",
  details:
    'Of several, a missing one prints as {"path":…,"missing":true}. Exit 4 if all are missing, and 8 if some are.',
  effect: "read",
  input: {
    paths: argumentList("DOC", "A document's path, such as users/ada", documentPath),
    select,
    readTime,
    ...databaseFlags,
  },
  examples: ["get users/ada", "get users/ada users/bob --select name,address.city"],
  async *run(input, context) {
    const { paths } = input;
    const firestore = await Firestore.open(context, input);
    const { found } = await readDocuments(
      firestore,
      paths.map((path) => firestore.name(path)),
      input,
    );
    for (const path of paths) {
      const document = found.get(firestore.name(path));
      if (document) yield printDocument(document, firestore.root);
      else if (paths.length > 1) yield { path, missing: true };
    }

    const [first, ...others] = paths.filter((path) => !found.has(firestore.name(path)));
    if (first === undefined) return;
    const listing = firestore.command(["list", splitPath(first).parent], ["--show-missing", "--select", ""]);
    const more = others.length > 0 ? `, nor at ${others.length} more` : "";
    const error = notFoundError(`no document at ${first}${more}`, `See the ids with: ${listing}`);
    throw found.size > 0 ? error.with({ exit: Exit.partial }) : error;
  },
});
