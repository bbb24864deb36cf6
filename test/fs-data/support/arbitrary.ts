import { FieldValue, GeoPoint, Timestamp } from "@google-cloud/firestore";
import * as fc from "fast-check";

const oddText = (minLength) =>
  fc.oneof(
    fc.string({ unit: "binary", minLength, maxLength: 8 }),
    fc.string({ unit: fc.constantFrom(..."a1.`\\$*~[]% ?#:+&='\"\n-_é😀"), minLength, maxLength: 6 }),
  );

/** Firestore reserves `__x__`, and fireemu refuses control characters in a name. */
const isLegal = (name) => !/^__.*__$|\p{Cc}/su.test(name);

export const id = oddText(1).filter((text) => isLegal(text) && !/^\.\.?$|\//.test(text));
export const fieldName = fc
  .oneof(
    oddText(1),
    fc.constantFrom("$timestamp", "$map", "$elided", "$delete", "constructor", "toString", "0"),
  )
  .filter(isLegal);

/**
 * A value as `{json, sdk}`: the text that the documented format gives it, and a function from a client to
 * what Google's library reads and writes for it. Neither comes from the code under test.
 */
const pair = (json, value) => ({ json, sdk: () => value });
const tag = (name, content) => JSON.stringify({ [name]: content });

// Google's library writes a whole number as an integer, so these are the doubles that it can write.
const fraction = fc.double({ noNaN: true, noDefaultInfinity: true }).filter((n) => !Number.isInteger(n));

const scalar = fc.oneof(
  fc.constantFrom(null, true, false).map((value) => pair(String(value), value)),
  oddText(0).map((text) => pair(JSON.stringify(text), text)),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map((n) => pair(String(n), n)),
  fraction.map((n) => pair(String(n), n)),
  fc.constantFrom(Number.NaN, Infinity, -Infinity).map((n) => pair(tag("$double", String(n)), n)),
  fc
    .uint8Array({ maxLength: 9 })
    .map((bytes) => pair(tag("$bytes", Buffer.from(bytes).toString("base64")), Buffer.from(bytes))),
  fc
    .tuple(fc.integer({ min: -62135596800, max: 253402300799 }), fc.integer({ min: 0, max: 999999 }))
    .map(([seconds, micros]) => {
      const time = `${new Date(seconds * 1000).toISOString().slice(0, 20)}${String(micros).padStart(6, "0")}`;
      return pair(
        tag("$timestamp", `${time.replace(/\.0{6}$|000$/, "")}Z`),
        new Timestamp(seconds, micros * 1000),
      );
    }),
  fc
    .tuple(fc.integer({ min: -900, max: 900 }), fc.integer({ min: -1800, max: 1800 }))
    .map(([lat, lng]) =>
      pair(tag("$geo", { lat: lat / 10, lng: lng / 10 }), new GeoPoint(lat / 10, lng / 10)),
    ),
  fc
    .array(fraction, { minLength: 1, maxLength: 3 })
    .map((numbers) => pair(tag("$vector", numbers), FieldValue.vector(numbers))),
  fc
    .tuple(id, id)
    .map((ids) => ({ json: tag("$reference", ids.join("/")), sdk: (db) => db.doc(ids.join("/")) })),
);

function mapOf(value) {
  return fc
    .uniqueArray(fc.tuple(fieldName, value), { maxLength: 5, selector: ([name]) => name })
    .map((entries) => {
      const json = `{${entries.map(([name, item]) => `${JSON.stringify(name)}:${item.json}`)}}`;
      return {
        json: entries.length === 1 && entries[0][0].startsWith("$") ? `{"$map":${json}}` : json,
        sdk: (db) => Object.fromEntries(entries.map(([name, item]) => [name, item.sdk(db)])),
      };
    });
}

export const { map: documentData } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, { arbitrary: scalar, weight: 4 }, tie("map"), tie("array")),
  map: mapOf(tie("value")),
  array: fc
    .array(
      fc.oneof({ maxDepth: 2 }, scalar, tie("map")).filter(({ json }) => !json.startsWith('{"$vector"')),
      { maxLength: 3 },
    )
    .map((items) => ({
      json: `[${items.map(({ json }) => json)}]`,
      sdk: (db) => items.map((item) => item.sdk(db)),
    })),
}));

/** Parses JSON with each number as its own text, so that `1` and `1.0` differ and no digit is lost. */
export function parseKeepingNumbers(text) {
  return JSON.parse(text, (_, value, { source }) => (typeof value === "number" ? `number ${source}` : value));
}

/** Google's values with references as paths, which `toEqual` can compare. */
export function comparable(value) {
  if (Array.isArray(value)) return value.map(comparable);
  if (value?.firestore) return `reference ${value.path}`;
  const isMap = value && Object.getPrototypeOf(value) === Object.prototype;
  return isMap
    ? Object.entries(value)
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([name, item]) => ({ name, item: comparable(item) }))
    : value;
}
