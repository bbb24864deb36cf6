import { usageError } from "../../base/error.ts";
import { STDIN } from "../../base/files/input-file.ts";
import { command } from "../../cli/command.ts";
import { option, optionalArgument, requiredOption, toggle } from "../../cli/parameter.ts";
import { oneOf, text } from "../../cli/values.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { noticeMismatches } from "../../firestore/query/mismatch.ts";
import { isDocumentPath } from "../../firestore/shared/paths.ts";
import { exportDocuments } from "../../firestore/transfer/export.ts";
import { anyPath, databaseFlags, readTime, select } from "./flags.ts";
import { flatten } from "./flatten.ts";
import { selectionFlags } from "./query-flags.ts";

export default command({
  summary: "Write documents to a file, all from one instant",
  details: `Each line is {"path":…,"data":{…}} with every type intact, which import takes back.
Firestore keeps an instant readable for an hour. An export that outlasts it fails with exit 5 and leaves no file.`,
  effect: "local",
  input: {
    path: optionalArgument("PATH", "A collection or a document; none means the whole database", anyPath),
    out: requiredOption("FILE", "The file to write; a name that ends in .gz is compressed", text),
    format: option(
      "FORMAT",
      "The file's format (default by its name); csv does not keep types",
      oneOf("jsonl", "json", "csv"),
    ),
    recursive: toggle("Include everything below, under missing parents too"),
    ...selectionFlags,
    select,
    flatten,
    readTime,
    ...databaseFlags,
  },
  examples: [
    "export users --recursive --out users.jsonl",
    "export --out all.jsonl.gz",
    "export users --where 'plan == pro' --out pro.csv",
    "export users --select name,address --flatten --out users.csv",
  ],
  async *run(input, context) {
    const { path = "", out, readTime } = input;
    if (out === STDIN)
      throw usageError("--out: an export goes to a file", "To print documents, use query --all.");
    if (input.format === undefined && /\.(tsv|xlsx?)(\.gz)?$/i.test(out))
      throw usageError(
        `--out: an export cannot be of the kind that ${out} names`,
        "End the name in .csv or .jsonl.",
      );
    const format =
      (input.format ?? /\.(csv)(\.gz)?$/.exec(out.toLowerCase())?.[1]) === "csv" ? "csv" : "jsonl";
    if (input.flatten && format !== "csv")
      throw usageError("--flatten is for CSV", "End the name in .csv, or add --format csv.");
    const firestore = await Firestore.open(context, input);
    const result = await exportDocuments(
      firestore,
      { ...input, path },
      { out, format, readTime, flatten: input.flatten, force: context.force },
    );
    yield result;
    if (result.exported === 0 && path !== "" && !isDocumentPath(path))
      await noticeMismatches(firestore, { ...input, collection: path });
  },
});
