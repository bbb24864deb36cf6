import { command } from "../../cli/command.ts";
import { argument, option, optionWithDefault } from "../../cli/parameter.ts";
import { integer, oneOf } from "../../cli/values.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { jsonSchemaFor } from "../../firestore/schema/json-schema.ts";
import { sampleCollection } from "../../firestore/schema/sample.ts";
import { summarise } from "../../firestore/schema/summary.ts";
import { typescriptFor } from "../../firestore/schema/typescript.ts";
import { splitPath } from "../../firestore/shared/paths.ts";
import { collectionPath, databaseFlags } from "./flags.ts";
import { filterFlags } from "./query-flags.ts";

export default command({
  summary: "Describe a collection's fields from a sample of its documents",
  details: `Each field path has its types, the percentage of documents (or of the maps around it) that hold it, and an example.
In a path, [] stands for an array's items and * for the ids that a map is keyed by.`,
  effect: "read",
  whole: true,
  input: {
    collection: argument("COLLECTION", "The collection to describe", collectionPath),
    sample: optionWithDefault("N", "How many documents to read, the first by id", integer(1, 10_000), "100"),
    as: option(
      "FORM",
      "Print a type for Google's Node library, or a schema of our typed JSON",
      oneOf("typescript", "json-schema"),
    ),
    maxFields: optionWithDefault("N", "How many field paths to print", integer(1), "60"),
    group: filterFlags.group,
    ...databaseFlags,
  },
  examples: ["schema users", "schema orders --group --sample 500 --as typescript"],
  async *run(input, context) {
    const { collection, sample: size, group, maxFields } = input;
    const firestore = await Firestore.open(context, input);
    const { shape, subcollections } = await sampleCollection(firestore, collection, { size, group });
    if (input.as === "typescript") yield typescriptFor(splitPath(collection).id, shape);
    else if (input.as === "json-schema") yield jsonSchemaFor(collection, shape);
    else {
      const fields = [...summarise(shape, firestore.root)];
      // Where not all fit, the outer fields say the most.
      const depth = ([path]: [string, unknown]) => path.split(/[.[]/).length;
      const shown = new Set(fields.toSorted((a, b) => depth(a) - depth(b)).slice(0, maxFields));
      const record = {
        path: collection,
        sampled: shape.count,
        fields: Object.fromEntries(fields.filter((field) => shown.has(field))),
        moreFields: fields.length - shown.size || undefined,
        subcollections: subcollections?.slice(0, maxFields),
      };
      if (context.format !== "table") return yield record;
      for (const [field, { types, present, example }] of fields.filter((each) => shown.has(each))) {
        yield { field, types: types.join(", "), present: present && `${present}%`, example };
      }
      const more = record.moreFields ? `; --max-fields shows ${record.moreFields} more fields` : "";
      const below = record.subcollections?.length
        ? `; subcollections: ${record.subcollections.join(", ")}`
        : "";
      context.notice(`from a sample of ${shape.count} in ${collection}${more}${below}`);
    }
  },
});
