import { elideToFit, LISTED_RECORD_CHARACTERS } from "../../cli/budget.ts";
import { command } from "../../cli/command.ts";
import { argument, option, repeatedOption, toggle } from "../../cli/parameter.ts";
import { parsed, text } from "../../cli/values.ts";
import { Firestore } from "../../firestore/client/connection.ts";
import { importWork } from "../../firestore/transfer/import.ts";
import { openImportSource } from "../../firestore/transfer/import-source.ts";
import { parseDestination } from "../../firestore/transfer/placement.ts";
import { bulk, bulkFlags, mode } from "./bulk.ts";
import { fileFlags } from "./file-flags.ts";
import { anyPath } from "./flags.ts";

export default command({
  summary: "Write documents from a file",
  details: `Takes an export, JSON Lines, a JSON array, an object keyed by id, CSV or TSV, gzipped or not.
It also takes .xlsx, and the folder that gcloud firestore export or firebase emulators:export writes.
Other tools' exports and dumps of a whole database are found by their markers, with a notice of what is converted.
The whole file is checked before the first write. Rows that fail go to a file that import takes, with exit 8.`,
  effect: "write",
  offlineWith: "preview",
  input: {
    file: argument("FILE", "The file to read, or - for stdin", text),
    into: option(
      "COLLECTION",
      "Where the records go; for a file with paths, in place of its own collection",
      parsed(parseDestination),
    ),
    idField: option("FIELD", "The field or column that holds each id; without it, ids are generated", text),
    only: repeatedOption("PATH", "Only this collection or document of the file, with all below it", anyPath),
    preview: toggle("Check the file and show what it holds, with no database or credentials"),
    mode,
    ...fileFlags,
    ...bulkFlags,
  },
  examples: [
    "import users.jsonl",
    "import firestore-export.json --preview",
    "import people.csv --into users --id-field email --types 'age:int,joined:timestamp'",
  ],
  async *run(input, context) {
    const firestore = input.preview ? undefined : await Firestore.open(context, input);
    const source = openImportSource(input.file, context);
    try {
      const bulkCommand = { verb: "imported", needsYes: input.mode !== "create" };
      const types = input.types.length > 0 ? input.types.flat() : undefined;
      if (!firestore) {
        const { previewImport } = await import("../../firestore/transfer/import-preview.ts");
        const { sample, ...preview } = await previewImport(source, { ...input, types }, context);
        yield { ...preview, sample: sample.map((entry) => elideToFit(entry, LISTED_RECORD_CHARACTERS)) };
        return;
      }
      const work = await importWork(firestore, source, { ...input, types });
      yield* bulk(firestore, work, input, context, bulkCommand);
    } finally {
      source.release();
    }
  },
});
