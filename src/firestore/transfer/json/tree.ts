import { usageError, within } from "../../../base/error.ts";
import { type JsonCursor, RecordBudget } from "../../../base/json/cursor.ts";
import { type ExactObject, MOST_KEYS, tooMany } from "../../../base/json/json.ts";
import { checkId, generateId, splitPath } from "../../shared/paths.ts";
import type { SourceRecord } from "../reader.ts";
import { convertFields, type Spelling } from "./convert.ts";
import { type Envelope, envelopeOf, ID_KEYS, idText, pathWithId } from "./envelope.ts";
import type { JsonInput } from "./format.ts";
import { isRestDocument, readRestDocument } from "./rest.ts";

/** A collection or a document. A relative path starts from `--into`. */
export interface Location {
  path: string;
  isRelative?: boolean;
  hasGeneratedId?: boolean;
}

export const DATABASE: Location = { path: "" };
export const DESTINATION: Location = { path: "", isRelative: true };

/** How one tool nests documents. All take `__collections__`, a name that Firestore lets no field have. */
export interface Nesting {
  spelling: Spelling;
  /** What a key starts with that names one subcollection. */
  collectionPrefix?: string;
  /** The keys that may hold a document's id in an array. */
  idKeys?: string[];
  /** Set for scripts' output, where a record may be an envelope and subcollections go by several names. */
  isHomeMade?: boolean;
  /** The hint for something that stands in a document's place. */
  hint?: string;
}

const RESERVED_CHILDREN = "__collections__";
const CHILDREN = /^(subCollection|_*sub_?collections_*|_collections)$/i;
const KEY = String.raw`"(?:[^"\\]|\\.)*"\s*:\s*`;
/** The start of an object of collections, which tells `subCollection` from a field of that name. */
const COLLECTIONS_START = new RegExp(String.raw`^\{\s*(\}|${KEY}(\[\s*[{\]]|\{\s*(\}|${KEY}\{)))`);
const LOOKAHEAD = 8000;
/** Some versions of node-firestore-import-export mark a missing parent so. */
const MISSING_FLAG = "_import-export-flag-doesnotexists_";

type Records = AsyncGenerator<SourceRecord>;

/** What the records of one collection have in common. */
interface Siblings {
  collection: Location;
  areEnvelopes?: boolean;
}

function child(parent: Location, name: string): Location {
  return { ...parent, path: parent.path === "" ? name : `${parent.path}/${name}` };
}

/** Reads documents that hold their subcollections. Children come before their parent, so that none is held. */
export class TreeReader {
  private readonly input: JsonInput;
  private readonly nesting: Nesting;
  private count = 0;

  constructor(input: JsonInput, nesting: Nesting) {
    this.input = input;
    this.nesting = nesting;
  }

  /** Whether a key of a document holds subcollections, whatever its value. */
  isChildrenKey(key: string): boolean {
    const { collectionPrefix } = this.nesting;
    return key === RESERVED_CHILDREN || (collectionPrefix !== undefined && key.startsWith(collectionPrefix));
  }

  /** An object of documents by id, or an array of them. In `DATABASE`, the keys are whole paths. */
  async *collection(cursor: JsonCursor, collection: Location): Records {
    const next = await cursor.peek();
    if (next === "[") return yield* this.list(cursor, cursor.items(), collection);
    if (next !== "{") throw await this.misplaced(cursor, collection, "documents");
    const siblings = { collection };
    for await (const key of cursor.keys()) {
      const isPath = collection === DATABASE;
      const id = isPath ? key : within(`line ${cursor.line}`, () => checkId(key));
      yield* this.document(cursor, child(collection, id), siblings);
    }
  }

  /** Documents that carry their own ids, or have none. */
  async *list(cursor: JsonCursor, items: AsyncIterable<string>, collection: Location): Records {
    const siblings = { collection };
    for await (const _ of items) yield* this.document(cursor, undefined, siblings);
  }

  /** One document with all below it. Without a location, its content says where it goes. */
  async *document(
    cursor: JsonCursor,
    given?: Location,
    siblings: Siblings = { collection: DATABASE },
  ): Records {
    if ((await cursor.peek()) !== "{")
      throw await this.misplaced(cursor, given ?? siblings.collection, "a document");
    const { line } = cursor;
    const place = `line ${line}`;
    const members: ExactObject = new Map();
    const budget = new RecordBudget();
    const postponed: [key: string, cursor: JsonCursor][] = [];
    const before = this.count;
    let location = given;
    let hasChildren = false;

    for await (const key of cursor.keys()) {
      if (this.isChildrenKey(key) || (this.mayNameChildren(key) && (await startsCollections(cursor)))) {
        hasChildren = true;
        location ??= within(place, () =>
          this.locate(members, siblings, envelopeOf(members, undefined, true)),
        );
        if (location) yield* this.children(cursor, key, location);
        else postponed.push([key, await cursor.detach(budget)]);
      } else {
        if (members.has(key))
          throw usageError(
            `line ${cursor.line}: duplicate key ${JSON.stringify(key)}`,
            "Keep one of the two.",
          );
        if (members.size === MOST_KEYS) throw tooMany(`${MOST_KEYS} keys in one object, on ${place}`);
        members.set(key, await cursor.value(budget));
      }
    }

    const { findings, options } = this.input;
    if (this.nesting.isHomeMade && isRestDocument(members)) {
      const record = within(place, () => readRestDocument(members, findings));
      if (record) yield { ...record, line, converted: true };
      return;
    }
    const envelope = within(place, () => this.envelope(members, given, siblings, hasChildren));
    location ??= within(place, () => this.locate(members, siblings, envelope) ?? this.generated(siblings));
    for (const [key, later] of postponed) yield* this.children(later, key, location);

    const fields = envelope ? envelope.fields : members;
    if (!envelope && !given) this.dropId(members, location);
    if (location.path === "" && fields?.size === 0) return;
    if (!fields || fields.get(MISSING_FLAG) === true || (fields.size === 0 && this.count > before))
      return findings.note(
        "parents with no fields are taken not to exist, and only their subcollections go in: #",
      );
    const data = within(place, () => convertFields(fields, this.nesting.spelling, findings, options.plain));
    const { path, isRelative, hasGeneratedId } = location;
    this.count++;
    yield { line, data, converted: true, hasGeneratedId, ...(isRelative ? { below: path } : { path }) };
  }

  private mayNameChildren(key: string): boolean {
    return this.nesting.isHomeMade === true && CHILDREN.test(key);
  }

  private async *children(cursor: JsonCursor, key: string, parent: Location): Records {
    const { collectionPrefix = RESERVED_CHILDREN } = this.nesting;
    if (key !== RESERVED_CHILDREN && key.startsWith(collectionPrefix))
      return yield* this.subcollection(cursor, key.slice(collectionPrefix.length), parent);
    const before = this.count;
    for await (const name of cursor.keys()) yield* this.subcollection(cursor, name, parent);
    if (key !== RESERVED_CHILDREN && this.count > before)
      this.input.findings.note(`${JSON.stringify(key)} holds subcollections, and is not stored as a field`);
  }

  /** firestore-export-import names a subcollection by its whole path. */
  private subcollection(cursor: JsonCursor, name: string, parent: Location): Records {
    const isWhole = name.includes("/") && !parent.isRelative && !parent.hasGeneratedId;
    return this.collection(cursor, isWhole ? { path: name } : child(parent, splitPath(name).id));
  }

  /** The first record of a collection decides, since a later one may only happen to have a field `data`. */
  private envelope(
    members: ExactObject,
    given: Location | undefined,
    siblings: Siblings,
    hasChildren: boolean,
  ) {
    if (!this.nesting.isHomeMade || siblings.areEnvelopes === false) return undefined;
    const isKnown = hasChildren || siblings.areEnvelopes;
    const envelope = envelopeOf(members, given && splitPath(given.path).id, isKnown);
    if (siblings.areEnvelopes && !envelope && !(hasChildren && members.size === 0)) {
      throw usageError(
        'this record is not its fields under "data", as those before it are',
        "Give all records of a collection one form.",
      );
    }
    if (members.size > 0) siblings.areEnvelopes ??= envelope !== undefined;
    if (envelope) this.input.findings.note('records whose "data" is stored as the document: #');
    return envelope;
  }

  private idKey(members: ExactObject): string | undefined {
    const { idField } = this.input.options;
    const keys = this.nesting.idKeys ?? ID_KEYS;
    return [...(idField === undefined ? [] : [idField]), ...keys].find((key) => members.has(key));
  }

  private locate(members: ExactObject, { collection }: Siblings, envelope?: Envelope): Location | undefined {
    const { idField } = this.input.options;
    const key = this.idKey(members);
    const named =
      idField === undefined ? undefined : (envelope?.fields?.get(idField) ?? members.get(idField));
    if (named === undefined && idField !== undefined) {
      if (collection === DESTINATION) return undefined;
      this.input.findings.note(
        `some records have no ${JSON.stringify(idField)}, and take their ids as without --id-field`,
      );
    }
    const json = named ?? envelope?.id ?? (key === undefined ? undefined : members.get(key));
    if (json === undefined || json === null) return undefined;
    const id = idText(json);
    if (id === undefined)
      throw usageError(
        `there is no usable id in the field ${JSON.stringify(key)}`,
        "Give it a string or an integer.",
      );
    const path = envelope?.path ?? pathWithId(members.get("__path__") ?? members.get("_path"), id);
    return path === undefined || named !== undefined ? child(collection, checkId(id)) : { path };
  }

  private generated({ collection }: Siblings): Location {
    const { idField, newId = generateId } = this.input.options;
    if (idField !== undefined && collection === DESTINATION) {
      throw usageError(
        `there is no usable id in the field ${JSON.stringify(idField)}`,
        "Every record needs a string or an integer there.",
      );
    }
    this.input.findings.note("records without an id get generated ones: #");
    return { ...child(collection, newId()), hasGeneratedId: true };
  }

  /** An id that a script put among the fields is not one of them. */
  private dropId(members: ExactObject, { path }: Location): void {
    const { id } = splitPath(path);
    for (const key of ["__path__", "_path"]) if (pathWithId(members.get(key), id)) members.delete(key);
    const key = this.idKey(members);
    if (key === undefined || key === this.input.options.idField || idText(members.get(key)) !== id) return;
    members.delete(key);
    const keep = key === "__id__" ? "" : `; --id-field ${key} keeps it as a field too`;
    this.input.findings.note(`each ${key} is its document's id${keep}`);
  }

  private async misplaced(cursor: JsonCursor, { path }: Location, expected: string) {
    const { line } = cursor;
    // A fault in the syntax is the likelier cause, and reading the value names it.
    if ((await cursor.peek()) !== "[") await cursor.value();
    return usageError(
      `line ${line}: expected ${expected}${path && ` at ${path}`}, found another value`,
      this.nesting.hint ??
        "A collection is an object of documents by id, or an array of them. Correct the file there.",
    );
  }
}

async function startsCollections(cursor: JsonCursor): Promise<boolean> {
  return COLLECTIONS_START.test(await cursor.ahead(LOOKAHEAD));
}
