import { Firestore, GeoPoint, Timestamp } from "@google-cloud/firestore";
import * as fc from "fast-check";
import { expect, it } from "vitest";
import { lines, readFile } from "./support/files.ts";

// Each tool's file is written here from its published layout. The SDK's values are Google's own classes.
const sdk = new Firestore({ projectId: "demo-old" });
const ROOT = "projects/demo-old/databases/(default)/documents";

class Typed {
  constructor(type, value) {
    Object.assign(this, { type, value });
  }
}

const name = fc.stringMatching(/^[a-zé][a-z0-9 ."]{0,5}x$/);
const degrees = (most) => fc.integer({ min: -most * 8, max: most * 8 }).map((n) => n / 8);
const typed = (type, value) => value.map((content) => new Typed(type, content));
const scalar = fc.oneof(
  fc.constant(null),
  fc.boolean(),
  fc.string(),
  fc.integer(),
  fc.integer().map((n) => n + 0.5),
  typed("time", fc.date({ min: new Date("0001-01-01Z"), max: new Date("9999-12-31Z"), noInvalidDate: true })),
  typed("geo", fc.tuple(degrees(90), degrees(180))),
  typed(
    "ref",
    fc.tuple(name, name).map((parts) => parts.join("/")),
  ),
);
const mapOf = (value, minKeys = 0) =>
  fc.dictionary(name, value, { minKeys, maxKeys: 3, noNullPrototype: true });
const fields = mapOf(
  fc.oneof(scalar, mapOf(scalar), fc.array(fc.oneof(scalar, mapOf(scalar)), { maxLength: 3 })),
);
const collection = (children) =>
  mapOf(fc.record({ fields: fields.map((some) => ({ ...some, n: 1 })), children }), 1);
const database = mapOf(collection(mapOf(collection(fc.constant({})))), 1);

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

/** Writes a value with one function for each type. */
function spell(value, spelling) {
  if (value instanceof Typed) return spelling[value.type](value.value);
  const inner = (item) => spell(item, spelling);
  if (Array.isArray(value)) return (spelling.array ?? ((items) => items))(value.map(inner));
  if (value && typeof value === "object") return (spelling.map ?? ((map) => map))(mapValues(value, inner));
  return spelling.plain ? spelling.plain(value) : value;
}
const spellFields = (data, spelling) => mapValues(data, (value) => spell(value, spelling));

const iso = (date) => date.toISOString();
const kindOf = (value) => (typeof value === "number" && Number.isInteger(value) ? "integer" : typeof value);
const OURS = {
  time: (date) => ({ $timestamp: iso(date).replace(".000", "") }),
  geo: ([lat, lng]) => ({ $geo: { lat, lng } }),
  ref: (path) => ({ $reference: path }),
};
const NODE = {
  time: Timestamp.fromDate,
  geo: (point) => new GeoPoint(...point),
  ref: (path) => sdk.doc(path),
};
const WEB = {
  time: (date) => {
    const { seconds, nanoseconds } = Timestamp.fromDate(date);
    return { type: "firestore/timestamp/1.0", seconds, nanoseconds };
  },
  geo: ([latitude, longitude]) => ({ latitude, longitude, type: "firestore/geoPoint/1.0" }),
  ref: (referencePath) => ({ type: "firestore/documentReference/1.0", referencePath }),
};
const DATATYPE = {
  time: (date) => ({ __datatype__: "timestamp", value: NODE.time(date) }),
  geo: (point) => ({ __datatype__: "geopoint", value: NODE.geo(point) }),
  ref: (value) => ({ __datatype__: "documentReference", value }),
};
const FIREFOO = {
  time: (date) => ({ __time__: iso(date) }),
  geo: ([__lat__, __lon__]) => ({ __lat__, __lon__ }),
  ref: (__ref__) => ({ __ref__ }),
};
const MCP = {
  time: (date) => ({ __type__: "Timestamp", value: iso(date) }),
  geo: (value) => ({ __type__: "GeoPoint", value }),
  ref: (path) => ({ __type__: "Reference", value: `${ROOT}/${path}` }),
};
const FUEGO = {
  time: (date) => ({ $date: iso(date) }),
  geo: ([$latitude, $longitude]) => ({ $geopoint: { $latitude, $longitude } }),
  ref: (path) => ({ $reference: `${ROOT}/${path}` }),
  plain: (value) => {
    const tags = { string: "$string", boolean: "$boolean", integer: "$numberInt", number: "$numberDouble" };
    return value === null ? null : { [tags[kindOf(value)]]: value };
  },
};
const encoded = (type, data) => JSON.stringify({ type, data });
const MIGRATOR = {
  time: (date) => encoded("timestamp", date),
  geo: (point) => encoded("geopoint", NODE.geo(point)),
  ref: (path) => encoded("ref", path),
  plain: (value) => {
    if (typeof value === "string") return value;
    return value === null ? encoded("null") : encoded(typeof value === "number" ? "number" : "bool", value);
  },
};
const REST = {
  time: (date) => ({ timestampValue: iso(date) }),
  geo: ([latitude, longitude]) => ({
    geoPointValue: { latitude: latitude || undefined, longitude: longitude || undefined },
  }),
  ref: (path) => ({ referenceValue: `${ROOT}/${path}` }),
  array: (values) => ({ arrayValue: values.length > 0 ? { values } : {} }),
  map: (map) => ({ mapValue: Object.keys(map).length > 0 ? { fields: map } : {} }),
  plain: (value) => {
    if (value === null) return { nullValue: null };
    if (kindOf(value) === "integer") return { integerValue: String(value) };
    return { [`${typeof value === "number" ? "double" : typeof value}Value`]: value };
  },
};

function flat(collections, parent = "") {
  return Object.entries(collections).flatMap(([id, documents]) =>
    Object.entries(documents).flatMap(([key, { fields, children }]) => {
      const path = `${parent}${id}/${key}`;
      return [{ path, id: key, fields }, ...flat(children, `${path}/`)];
    }),
  );
}

/** Nests documents by id. `wrap` joins one's fields and its subcollections. */
function nested(collections, spelling, wrap, parent = "") {
  return mapValues(collections, (documents, id) =>
    mapValues(documents, ({ fields, children }, key) => {
      const path = `${parent}${id}/${key}`;
      return wrap(spellFields(fields, spelling), nested(children, spelling, wrap, `${path}/`), path);
    }),
  );
}

function inArrays(collections, spelling, wrap) {
  return mapValues(collections, (documents) =>
    Object.entries(documents).map(([id, { fields, children }]) =>
      wrap(id, spellFields(fields, spelling), inArrays(children, spelling, wrap)),
    ),
  );
}

const prefixed = (prefix, object) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [prefix + key, value]));
const withCollections = (data, __collections__) => ({ ...data, __collections__ });

function typedPaths(value, type, at = []) {
  if (value instanceof Typed) return value.type === type ? [at.join(".")] : [];
  if (!value || typeof value !== "object") return [];
  return Object.entries(value).flatMap(([key, item]) => typedPaths(item, type, [...at, key]));
}

const WRITERS = {
  "firestore-export-import": (db) =>
    nested(db, NODE, (data, children, path) => ({ ...data, subCollection: prefixed(`${path}/`, children) })),
  "a dump of arrays, with each id last": (db) =>
    inArrays(db, WEB, (id, data, _subcollections) => ({ _subcollections, ...data, id })),
  "a dump of envelopes under a header": (db) => ({
    exportedAt: "2026-01-02",
    collections: inArrays(db, NODE, (id, data, subcollections) => ({ id, data, subcollections })),
  }),
  "node-firestore-import-export": (db) => withCollections({}, nested(db, DATATYPE, withCollections)),
  Firefoo: (db) => ({
    data: Object.fromEntries(
      flat(db).map(({ path, fields }) => [path, withCollections(spellFields(fields, FIREFOO), {})]),
    ),
    meta: { app: "firefoo" },
  }),
  "firestore-backfire": (db) =>
    lines(
      flat(db).map(({ path, fields }) => ({
        path,
        data: spellFields(fields, NODE),
        ...mapValues({ timestamps: "time", geopoints: "geo", documents: "ref" }, (type) => {
          const paths = typedPaths(fields, type);
          return paths.length > 0 ? paths : undefined;
        }),
      })),
    ),
  fuego: (db) =>
    flat(db).map(({ path, id, fields }) => ({
      Data: spellFields(fields, FUEGO),
      ID: id,
      Path: `${ROOT}/${path}`,
    })),
  "firestore-migrator": (db) =>
    prefixed(
      "collection:",
      inArrays(db, MIGRATOR, (doc_id, data, children) => ({
        doc_id,
        ...data,
        ...prefixed("collection:", children),
      })),
    ),
  REST: (db) => ({
    documents: flat(db).map(({ path, fields }) => ({
      name: `${ROOT}/${path}`,
      fields: spellFields(fields, REST),
    })),
  }),
  "firebase-tools' MCP": (db) =>
    flat(db).map(({ path, fields }) => ({ __path__: path, ...spellFields(fields, MCP) })),
};

it.each(Object.keys(WRITERS))("finds and reads back any database written as %s", async (tool) => {
  await fc.assert(
    fc.asyncProperty(database, async (db) => {
      const expected = flat(db).map(({ path, fields }) => [path, spellFields(fields, OURS)]);
      expect((await readFile("f.json", WRITERS[tool](db))).data).toEqual(Object.fromEntries(expected));
    }),
    { numRuns: 25 },
  );
});

it.each(Object.keys(WRITERS).filter((tool) => tool !== "firestore-backfire"))(
  "refuses a file of %s that is cut short anywhere",
  async (tool) => {
    await fc.assert(
      fc.asyncProperty(database, fc.nat(), async (db, at) => {
        const text = JSON.stringify(WRITERS[tool](db));
        await expect(readFile("f.json", text.slice(0, 1 + (at % (text.length - 1))))).rejects.toMatchObject({
          exit: 2,
          message: expect.stringMatching(/line 1, column \d+/),
        });
      }),
      { numRuns: 10 },
    );
  },
);
