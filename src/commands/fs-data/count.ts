import { command } from "../../cli/command.ts";
import { argument } from "../../cli/parameter.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { countMatches } from "../../firestore/query/aggregate.ts";
import { buildQuery } from "../../firestore/query/build.ts";
import { noticeMismatches } from "../../firestore/query/mismatch.ts";
import { collectionPath, databaseFlags, readTime } from "./flags.ts";
import { filterFlags } from "./query-flags.ts";

export default command({
  summary: "Count the documents that match, without reading them",
  effect: "read",
  input: {
    collection: argument("COLLECTION", "The collection to count", collectionPath),
    ...filterFlags,
    readTime,
    ...databaseFlags,
  },
  examples: ["count users --where 'age >= 21'"],
  async *run(input, context) {
    const firestore = await Firestore.open(context, input);
    const count = await countMatches(firestore, buildQuery(input, firestore.root), input.readTime);
    yield { count };
    if (count === 0) await noticeMismatches(firestore, input);
  },
});
