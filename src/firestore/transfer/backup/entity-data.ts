import { QuiverError, usageError } from "../../../base/error.ts";
import { type ExactJson, ExactNumber, type ExactObject } from "../../../base/json/json.ts";
import type { FieldPath } from "../../shared/field-path.ts";
import { fromMicros } from "../../shared/timestamp.ts";
import { fieldError } from "../../shared/values/read.ts";
import { COPY_AGAIN, damageError } from "./damage.ts";
import { documentKey, ENTITY_KEY, type EntityKey, readKey } from "./entity-key.ts";
import { MessageReader, tag, utf8, Wire } from "./protobuf.ts";

/** `Property.Meaning` in Datastore's `entity.proto`, which says what a stored value stands for. */
const Meaning = { time: 7, blob: 14, byteString: 16, map: 19, emptyArray: 24, vector: 31 } as const;
/** Up to here, the other meanings are App Engine's labels on a plain value, such as "long text" or "email". */
const LAST_LABEL = 17;
const MONGODB_TYPES = new Map([
  [32, "a decimal128"],
  [33, "binary data with a subtype"],
  [34, "an ObjectId"],
  [35, "a regular expression"],
  [36, "a 32-bit integer"],
  [37, "a BSON timestamp"],
  [38, "a MinKey"],
  [39, "a MaxKey"],
]);
const UNREADABLE_HINT = "Choose other documents with --only, or restore the export with fs-admin import.";

const INDEXED_PROPERTY = tag(14, Wire.bytes);
const RAW_PROPERTY = tag(15, Wire.bytes);
const POINT_GROUP = 5;
const REFERENCE_GROUP = 12;

/** Firestore's own limit is 20. */
const DEEPEST = 50;
/** The years 1 to 9999. */
const FIRST_MICROS = -62_135_596_800_000_000n;
const LAST_MICROS = 253_402_300_799_999_999n;
/** What a document may take in memory, in units of one null. Any 1 MiB of scalars fits. */
const MOST_WEIGHT = 1_100_000;
const Weight = { constant: 1, scalar: 2, name: 4, map: 8 } as const;

interface Point {
  lat: number;
  lng: number;
}

/** A `PropertyValue`. */
type Stored = null | boolean | bigint | number | Buffer | Point | EntityKey;

interface Property {
  name: string;
  meaning: number;
  /** Whether it is one item of an array. */
  multiple: boolean;
  value: Buffer;
}

function readProperty(reader: MessageReader): Property {
  const property: Property = { name: "", meaning: 0, multiple: false, value: Buffer.alloc(0) };
  for (let found = reader.next(); found; found = reader.next()) {
    if (found === tag(1, Wire.varint)) property.meaning = reader.uint();
    else if (found === tag(3, Wire.bytes)) property.name = reader.text();
    else if (found === tag(4, Wire.varint)) property.multiple = reader.uint() !== 0;
    else if (found === tag(5, Wire.bytes)) property.value = reader.bytes();
    else reader.skip(found);
  }
  return property;
}

function readPoint(reader: MessageReader): Point {
  const point = { lat: 0, lng: 0 };
  for (let found = reader.next(POINT_GROUP); found; found = reader.next(POINT_GROUP)) {
    if (found === tag(6, Wire.fixed64)) point.lat = reader.double();
    else if (found === tag(7, Wire.fixed64)) point.lng = reader.double();
    else reader.skip(found);
  }
  if (Math.abs(point.lat) <= 90 && Math.abs(point.lng) <= 180) return point;
  throw damageError("the geopoint is not on Earth");
}

/** An unknown field is not skipped here, since its value would turn into null. */
function readStored(reader: MessageReader): Stored {
  const found = reader.next();
  let stored: Stored;
  if (found === 0) return null;
  if (found === tag(1, Wire.varint)) stored = reader.int64();
  else if (found === tag(2, Wire.varint)) stored = reader.uint() !== 0;
  else if (found === tag(3, Wire.bytes)) stored = reader.bytes();
  else if (found === tag(4, Wire.fixed64)) stored = reader.double();
  else if (found === tag(POINT_GROUP, Wire.group)) stored = readPoint(reader);
  else if (found === tag(REFERENCE_GROUP, Wire.group)) stored = documentKey(readKey(reader, REFERENCE_GROUP));
  else throw usageError(`its value is of a kind that Firestore lacks (${found >>> 3})`, UNREADABLE_HINT);
  if (reader.next() !== 0) throw damageError("it has two values");
  return stored;
}

const tagged = (name: string, content: ExactJson): ExactObject => new Map([[name, content]]);

function exactDouble(number: number): ExactJson {
  if (!Number.isFinite(number)) return tagged("$double", String(number));
  const text = Object.is(number, -0) ? "-0" : String(number);
  return new ExactNumber(/[.e]/.test(text) ? text : `${text}.0`);
}

/** Turns the properties of one document, and of the maps in it, into typed JSON. */
class EntityDecoder {
  private readonly root: string;
  private weight = 0;

  constructor(root: string) {
    this.root = root;
  }

  map(entity: Buffer, at: FieldPath): ExactObject {
    if (at.length > DEEPEST) throw damageError(`maps nest more than ${DEEPEST} deep`);
    const fields: ExactObject = new Map();
    const lists = new Map<string, { items: ExactJson[]; isVector: boolean }>();
    const reader = new MessageReader(entity);
    for (let found = reader.next(); found; found = reader.next()) {
      if (found === ENTITY_KEY && at.length > 0) {
        if (readKey(reader.message()).path === "") continue;
        throw fieldError(at, "it is a Datastore entity with a key, which a map cannot hold", UNREADABLE_HINT);
      }
      if (found !== RAW_PROPERTY && found !== INDEXED_PROPERTY) {
        reader.skip(found);
        continue;
      }
      const property = readProperty(reader.message());
      const { name, meaning, multiple } = property;
      const isVector = meaning === Meaning.vector;
      const value = this.value(property, [...at, name]);
      const list = lists.get(name);
      if (multiple && list?.isVector === isVector) list.items.push(value);
      else if (fields.has(name)) throw fieldError([...at, name], "it is stored twice", COPY_AGAIN);
      else if ((multiple || isVector) && meaning !== Meaning.emptyArray) {
        const items = [value];
        this.count(Weight.map);
        lists.set(name, { items, isVector });
        fields.set(name, isVector ? tagged("$vector", items) : items);
      } else {
        this.count(Weight.name);
        fields.set(name, value);
      }
    }
    return fields.size === 1 && fields.keys().every((name) => name.startsWith("$"))
      ? tagged("$map", fields)
      : fields;
  }

  private value({ meaning, value }: Property, at: FieldPath): ExactJson {
    let stored: Stored;
    try {
      stored = readStored(new MessageReader(value));
      if (meaning !== Meaning.map || !Buffer.isBuffer(stored)) {
        const json = this.scalar(stored, meaning);
        if (json instanceof Map) this.count(Weight.map);
        else this.count(json === null || typeof json === "boolean" ? Weight.constant : Weight.scalar);
        return json;
      }
    } catch (error) {
      throw error instanceof QuiverError ? fieldError(at, error.message, error.hint) : error;
    }
    this.count(Weight.map);
    return this.map(stored, at);
  }

  private scalar(stored: Stored, meaning: number): ExactJson {
    const misfit = () => damageError(`its value does not fit its meaning (${meaning})`);
    switch (meaning) {
      case Meaning.emptyArray:
        if (stored !== null) throw misfit();
        return [];
      case Meaning.time:
        if (typeof stored !== "bigint" || stored < FIRST_MICROS || stored > LAST_MICROS) throw misfit();
        return tagged("$timestamp", fromMicros(stored));
      case Meaning.blob:
      case Meaning.byteString:
        if (!Buffer.isBuffer(stored)) throw misfit();
        return tagged("$bytes", stored.toString("base64"));
      case Meaning.vector:
        if (typeof stored !== "number") throw misfit();
        return exactDouble(stored);
      case Meaning.map:
        throw misfit();
    }
    if (meaning > LAST_LABEL) {
      const type = MONGODB_TYPES.get(meaning) ?? `a value of an unknown type (meaning ${meaning})`;
      throw usageError(`it holds ${type}, which cannot be read from an export`, UNREADABLE_HINT);
    }
    if (stored === null || typeof stored === "boolean") return stored;
    if (typeof stored === "bigint") return new ExactNumber(String(stored));
    if (typeof stored === "number") return exactDouble(stored);
    if (Buffer.isBuffer(stored)) return utf8(stored);
    if ("path" in stored)
      return tagged("$reference", stored.root === this.root ? stored.path : `${stored.root}/${stored.path}`);
    return tagged("$geo", tagged("lat", exactDouble(stored.lat)).set("lng", exactDouble(stored.lng)));
  }

  private count(weight: number): void {
    this.weight += weight;
    if (this.weight > MOST_WEIGHT)
      throw usageError("the document holds too many values to be read from an export", UNREADABLE_HINT);
  }
}

/**
 * The properties of an `EntityProto` as typed JSON. A reference into `root`, the entity's own database, is
 * a bare path, so that it points into whichever database the document is written to.
 */
export function entityData(entity: Buffer, root: string): ExactObject {
  return new EntityDecoder(root).map(entity, []);
}
