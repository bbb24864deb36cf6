import { command, Entry } from "../../cli/command.ts";
import { argument, toggle } from "../../cli/parameter.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { listWithMissing } from "../../firestore/documents/list-missing.ts";
import { buildQuery } from "../../firestore/query/build.ts";
import { noticeMismatches } from "../../firestore/query/mismatch.ts";
import { runQuery } from "../../firestore/query/run.ts";
import { pathOf } from "../../firestore/shared/paths.ts";
import { printDocument } from "../../firestore/shared/values/print.ts";
import { collectionPath, databaseFlags, select } from "./flags.ts";
import { flatTable, flatten } from "./flatten.ts";

export default command({
  summary: "List a collection's documents by id",
  effect: "read",
  list: "resumable",
  input: {
    collection: argument("COLLECTION", "Such as users, or users/ada/orders", collectionPath),
    showMissing: toggle('Include paths that only have subcollections, as {"path":…,"missing":true}'),
    select,
    flatten,
    ...databaseFlags,
  },
  examples: ["list users", "list logs --show-missing --select ''", "list users --all --out users.jsonl"],
  async *run(input, context) {
    const flat = input.flatten
      ? await flatTable(input.select, context, input.showMissing ? ["missing"] : [])
      : undefined;
    const print = flat?.print ?? printDocument;
    if (flat) yield flat.order;
    const firestore = await Firestore.open(context, input);
    const { cursor, fetch: wanted } = context.page;
    const rows = input.showMissing
      ? listWithMissing(firestore, input.collection, { select: input.select, cursor, wanted })
      : runQuery(firestore, buildQuery(input, firestore.root), { cursor, limit: wanted });
    let empty = cursor === undefined;
    for await (const { document, cursor } of rows) {
      empty = false;
      const missing = { path: pathOf(document.name), missing: true };
      yield new Entry(document.updateTime ? print(document, firestore.root) : missing, cursor);
    }
    if (empty) await noticeMismatches(firestore, input);
  },
});
