import type { ExactObject } from "../../../base/json/json.ts";
import { flagWords, shellCommand } from "../../../base/shell.ts";
import { isDocumentPath } from "../../shared/paths.ts";
import type { SourceRecord } from "../reader.ts";
import { collectionKeys, documentsKey, isDump, isMetadata, wrapperKey } from "./dump-shape.ts";
import type { JsonFormat, JsonInput } from "./format.ts";
import { SDK_SPELLING } from "./sdk-values.ts";
import { type Nesting, TreeReader } from "./tree.ts";

const MOST_IN_A_HINT = 10;

export const HOME_MADE: Nesting = { spelling: { ...SDK_SPELLING, allowsTags: true }, isHomeMade: true };

function hintFor(root: ExactObject): string {
  const keys = collectionKeys(root);
  const flags = shellCommand(keys.slice(0, MOST_IN_A_HINT).flatMap((key) => flagWords("--only", key)));
  const choice =
    keys.length === 0 ? "" : `, or choose collections: ${flags}${keys.length > MOST_IN_A_HINT ? " …" : ""}`;
  const otherwise = root.values().every((json) => json instanceof Map)
    ? "If each key is instead the id of one document, give --input-format sdk with --into."
    : "If it is instead one document, put it in [ ] and give --into.";
  return `It was read as a database, with a collection for each top-level key. ${otherwise} Otherwise correct the file there${choice}`;
}

function isChosen(key: string, only: string[] = []): boolean {
  return (
    only.length === 0 || only.some((path) => `${path}/`.startsWith(`${key}/`) || key.startsWith(`${path}/`))
  );
}

/** The collections of the object that comes next, of which `sample` is the outline. */
async function* collections(
  input: JsonInput,
  nesting: Nesting,
  sample: ExactObject,
): AsyncGenerator<SourceRecord> {
  const { cursor, findings, options } = input;
  const tree = new TreeReader(input, { ...nesting, hint: hintFor(sample) });
  const wrapper = wrapperKey(sample);
  for await (const key of cursor.keys()) {
    const outline = sample.get(key);
    const path = key.replace(/^\//, "");
    if (key === wrapper && outline instanceof Map) {
      findings.note(`${JSON.stringify(key)} holds the collections, and is not one itself`);
      yield* collections(input, nesting, outline);
    } else if (isMetadata(key, outline)) {
      findings.note(`${JSON.stringify(key)} is no collection, and is left out`);
      await cursor.value();
    } else if (options.only?.length && !isChosen(path, options.only)) await cursor.skip();
    else if (isDocumentPath(path)) yield* tree.document(cursor, { path });
    else {
      const inner = documentsKey(outline);
      if (inner === undefined) yield* tree.collection(cursor, { path });
      else {
        findings.note(`collections whose documents are taken from ${JSON.stringify(inner)}: #`);
        for await (const name of cursor.keys()) {
          if (name === inner) yield* tree.collection(cursor, { path });
          else await cursor.value();
        }
      }
    }
  }
}

/** A file that is one object of collections. */
export async function* databaseRecords(input: JsonInput, nesting: Nesting): AsyncGenerator<SourceRecord> {
  yield* collections(input, nesting, input.survey.first);
  await input.cursor.end();
}

export const dump: JsonFormat = {
  title: "a database, with a collection for each top-level key",
  recognises: isDump,
  records: (input) => databaseRecords(input, HOME_MADE),
};

/** That tool's files are dumps with `subCollection`, and hold none of our tags. */
export const firestoreExportImport: JsonFormat = {
  title: "an export of firestore-export-import, whose references are plain strings",
  recognises: (survey, options) => survey.markers.has("subCollection") && isDump(survey, options),
  records: (input) => databaseRecords(input, { ...HOME_MADE, spelling: SDK_SPELLING }),
};
