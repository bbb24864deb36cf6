import { usageError } from "../../base/error.ts";
import { command } from "../../cli/command.ts";
import { argument, repeatedOption, toggle } from "../../cli/parameter.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { aggregate, type Measure } from "../../firestore/query/aggregate.ts";
import { buildQuery } from "../../firestore/query/build.ts";
import { formatFieldPath } from "../../firestore/shared/field-path.ts";
import { printValue } from "../../firestore/shared/values/print.ts";
import { collectionPath, databaseFlags, fieldPath, readTime } from "./flags.ts";
import { filterFlags } from "./query-flags.ts";

export default command({
  summary: "Count, sum and average over the documents that match",
  details: `Prints {"count":N,"sum":{FIELD:…},"avg":{FIELD:…}}, with up to 5 figures.
Firestore takes only the documents that have every summed or averaged field, for the count too.`,
  effect: "read",
  input: {
    collection: argument("COLLECTION", "The collection to go over", collectionPath),
    count: toggle("Count the documents"),
    sum: repeatedOption("FIELD", "Add up a field's numbers", fieldPath),
    avg: repeatedOption("FIELD", "Average a field's numbers", fieldPath),
    ...filterFlags,
    readTime,
    ...databaseFlags,
  },
  examples: ["aggregate orders --count --sum total --avg total --where 'status == paid'"],
  async *run(input, context) {
    const measures: Measure[] = input.count ? [{ kind: "count" }] : [];
    for (const kind of ["sum", "avg"] as const)
      measures.push(...input[kind].map((field) => ({ kind, field })));
    if (measures.length === 0)
      throw usageError("there is nothing to compute", "Add --count, --sum FIELD or --avg FIELD.");
    const firestore = await Firestore.open(context, input);
    const values = await aggregate(firestore, buildQuery(input, firestore.root), measures, input.readTime);

    const record: { count?: unknown; sum?: object; avg?: object } = {};
    for (const [index, measure] of measures.entries()) {
      const value = printValue(values[index] ?? {}, firestore.root);
      if (measure.kind === "count") record.count = value;
      else record[measure.kind] = { ...record[measure.kind], [formatFieldPath(measure.field)]: value };
    }
    yield record;
  },
});
