import { usageError } from "../../../base/error.ts";
import { isDocumentPath } from "../../shared/paths.ts";
import type { SourceRecord } from "../reader.ts";
import { databaseRecords } from "./dump.ts";
import { isDump } from "./dump-shape.ts";
import type { JsonInput } from "./format.ts";
import { DATABASE, DESTINATION, type Location, type Nesting, TreeReader } from "./tree.ts";

/** A file that is one collection without its name: an array, a record on each line, or an object keyed by id. */
export async function* collectionRecords(input: JsonInput, nesting: Nesting): AsyncGenerator<SourceRecord> {
  const { cursor, survey } = input;
  const tree = new TreeReader(input, nesting);
  if (!survey.isObject || (await survey.layout()) === "jsonl")
    return yield* tree.list(cursor, cursor.records(), DESTINATION);
  yield* tree.collection(cursor, DESTINATION);
  await cursor.end();
}

/** Where the object at the top goes, which has subcollections and so is a document or the database. */
function topLocation({ options }: JsonInput, hasFields: boolean): Location {
  const { into, defaultCollection, newId } = options;
  if (into !== undefined && isDocumentPath(into)) return DESTINATION;
  if (!hasFields) return DATABASE;
  if (into === undefined && defaultCollection !== undefined && newId)
    return { ...DESTINATION, path: newId() };
  throw usageError(
    "it holds one document, and does not say which",
    "Give that document's path, as in --into users/ada.",
  );
}

/** A file of a tool that exports the database, a collection or a document, and does not say which it did. */
export async function* nestedRecords(input: JsonInput, nesting: Nesting): AsyncGenerator<SourceRecord> {
  const { cursor, survey, options } = input;
  const tree = new TreeReader(input, nesting);
  const keys = [...survey.first.keys()];
  const hasChildren = (names: Iterable<string>) => [...names].some((key) => tree.isChildrenKey(key));
  if (survey.isObject && hasChildren(keys)) {
    const hasFields = !keys.every((key) => tree.isChildrenKey(key));
    yield* tree.document(cursor, topLocation(input, hasFields));
    return await cursor.end();
  }
  const holdsDocuments = survey.first
    .values()
    .some((json) => json instanceof Map && hasChildren(json.keys()));
  const isDatabase = !holdsDocuments && (await isDump(survey, options));
  yield* (isDatabase ? databaseRecords : collectionRecords)(input, nesting);
}
