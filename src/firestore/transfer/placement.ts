import { usageError, within } from "../../base/error.ts";
import { ExactNumber, type ExactObject } from "../../base/json/json.ts";
import { didYouMean } from "../../base/nearest.ts";
import {
  checkId,
  generateId,
  isDocumentPath,
  parseCollectionPath,
  parseDocumentPath,
  parsePath,
  splitPath,
} from "../shared/paths.ts";
import { membersOf } from "../shared/values/read.ts";
import type { ImportSource } from "./import-source.ts";
import { placeOf, type Reader, type ReadOptions, type SourceRecord } from "./reader.ts";

const MOST_NAMED_COLLECTIONS = 20;
const INTO_HINT = "Give a collection, such as users or users/ada/orders.";

/** A record and the document that it becomes. */
export interface PlacedRecord {
  record: SourceRecord;
  place: string;
  path: string;
}

/** `--into`: a collection, or a document for a file that holds one with its subcollections. */
export function parseDestination(text: string): string {
  return text.endsWith("/") ? parseCollectionPath(text) : parsePath(text);
}

/** A record's data, which must be an object. */
export function fieldsOf({ id, data }: SourceRecord): ExactObject {
  if (data instanceof Map) return data;
  throw usageError(
    id === undefined ? "the record is not an object" : `${JSON.stringify(id)} does not hold an object`,
    "Give an array of objects, one object a line, or an object keyed by id. Put a single document in [ ].",
  );
}

/** The records that `--only` keeps, with their paths checked. */
async function* selected(records: AsyncIterable<SourceRecord>, only: string[]): AsyncGenerator<SourceRecord> {
  const unmatched = new Set(only);
  const collections = new Set<string>();
  for await (const record of records) {
    const given = record.path;
    if (given === undefined) {
      if (only.length > 0)
        throw usageError(`--only: ${placeOf(record)} has no path to choose it by`, "Leave out --only.");
      yield record;
      continue;
    }
    const path = within(placeOf(record), () => parseDocumentPath(given));
    const matches = only.filter((kept) => path === kept || path.startsWith(`${kept}/`));
    for (const match of matches) unmatched.delete(match);
    if (unmatched.size > 0 && collections.size < MOST_NAMED_COLLECTIONS)
      collections.add(path.slice(0, path.indexOf("/")));
    if (only.length === 0 || matches.length > 0) yield { ...record, path };
  }
  for (const path of unmatched) {
    throw usageError(
      `--only: it holds no document at or below ${path}`,
      `Give a path as the file has it. Its top-level collections include: ${[...collections].join(", ") || "none"}`,
    );
  }
}

/** The deepest collection that holds every path, which `--into` stands in for. */
async function commonCollection(records: AsyncIterable<SourceRecord>): Promise<string> {
  let common: string[] | undefined;
  for await (const { path = "" } of records) {
    const segments = splitPath(path).parent.split("/");
    const differs = common?.findIndex((segment, index) => segment !== segments[index]) ?? -1;
    common = differs < 0 ? (common ?? segments) : segments.slice(0, differs);
  }
  if (common?.length) return common.slice(0, common.length % 2 === 0 ? -1 : undefined).join("/");
  throw usageError(
    "--into: the export holds several top-level collections",
    "Leave out --into, or choose one collection with --only COLLECTION.",
  );
}

function idOf({ id, data, converted }: SourceRecord, options: ReadOptions): string {
  const { idField, newId = generateId } = options;
  if (id !== undefined) return checkId(id);
  if (idField === undefined) return newId();
  const members = membersOf(data, { root: "", plain: options.plain && !converted });
  const value = members?.get(idField);
  if (typeof value === "string") return checkId(value);
  if (value instanceof ExactNumber && /^-?\d+$/.test(value.source)) return value.source;
  const hint = `${value === undefined ? didYouMean(idField, members?.keys() ?? []) : ""}Every record needs a string or an integer there.`;
  throw usageError(`there is no usable id in the field ${JSON.stringify(idField)}`, hint);
}

function isBelowDocument({ below }: SourceRecord): boolean {
  return below === "" || (below !== undefined && isDocumentPath(below));
}

function pathIn(parent: string | undefined, record: SourceRecord, options: ReadOptions): string {
  const { below } = record;
  fieldsOf(record);
  if (parent === undefined)
    throw usageError("the record has no path", "Say which collection it goes in with --into COLLECTION.");
  if (below === undefined) return `${parent}/${idOf(record, options)}`;
  return parseDocumentPath(below === "" ? parent : `${parent}/${below}`);
}

/** A source's records, each with the path that the file, `--only`, `--into` and `--id-field` give it. */
export async function* placedRecords(
  reader: Reader,
  source: ImportSource,
  options: ReadOptions,
): AsyncGenerator<PlacedRecord> {
  const { into, only = [], notice } = options;
  const collection = into ?? options.defaultCollection;
  const [sole] = only.length === 1 ? only : [];
  let replaced = sole !== undefined && isDocumentPath(sole) ? splitPath(sole).parent : sole;
  let empty = true;

  for await (const record of selected(reader.records(source, options), only)) {
    const place = placeOf(record);
    empty = false;
    if (into !== undefined && isDocumentPath(into) && !isBelowDocument(record))
      throw usageError(`--into: ${JSON.stringify(into)} names a document, not a collection`, INTO_HINT);
    if (record.path === undefined) {
      const path = within(place, () => pathIn(collection, record, options));
      const hasOwnId = record.id !== undefined || record.below !== undefined || options.idField !== undefined;
      yield { record: hasOwnId ? record : { ...record, hasGeneratedId: true }, place, path };
    } else if (into === undefined) yield { record, place, path: record.path };
    else {
      if (replaced === undefined) {
        const again = reader.records(source, { ...options, notice: undefined });
        replaced = await commonCollection(selected(again, only));
        // An export of `logs` may hold nothing but `logs/x/runs/…`, and then more is replaced than was meant.
        if (replaced.includes("/")) notice?.(`--into puts ${into} in place of ${replaced}`);
      }
      yield { record, place, path: into + record.path.slice(replaced.length) };
    }
  }
  if (empty) notice?.(`${source.name} holds no records`);
}
