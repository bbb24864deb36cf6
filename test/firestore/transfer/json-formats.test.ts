import { describe, expect, it } from "vitest";
import { lines, readFile } from "./support/files.ts";

const ROOT = "projects/demo-old/databases/(default)/documents";
const SDK_TIME = { _seconds: 1700000000, _nanoseconds: 123456789 };
const TIME = { $timestamp: "2023-11-14T22:13:20.123456Z" };
const INTO = { into: "c" };

const cases = (table) => Object.entries(table).map(([title, args]) => ({ title, args }));

function reads(table) {
  it.each(cases(table))("reads $title", async ({ args: [content, options, expected, notice = ""] }) => {
    const { data, notices } = await readFile("f.json", content, options);
    expect(data).toEqual(expected);
    expect(notices).toContain(notice);
  });
}

describe("a dump", () => {
  reads({
    "with every form of collection": [
      { a: { x: { n: 1 } }, b: [{ id: 7, n: 2 }], c: [{ id: "y", data: { id: "z" } }], d: [{ n: 4 }], e: [] },
      {},
      { "a/x": { n: 1 }, "b/7": { n: 2 }, "c/y": { id: "z" }, "d/new1": { n: 4 } },
      "records without an id get generated ones: 1",
    ],
    "whose records have a field named data": [
      {
        a: [
          { id: "x", data: { n: 1 }, n: 2 },
          { id: "y", data: {} },
        ],
      },
      {},
      { "a/x": { data: { n: 1 }, n: 2 }, "a/y": { data: {} } },
    ],
    "with ids kept as fields by --id-field": [
      { a: [{ id: "x" }] },
      { idField: "id" },
      { "a/x": { id: "x" } },
    ],
    "with --id-field, which only some collections have": [
      { a: [{ id: "x" }], b: [{ n: 1 }] },
      { idField: "id" },
      { "a/x": { id: "x" }, "b/new1": { n: 1 } },
      'some records have no "id"',
    ],
    "with _id beside a field id": [{ a: [{ id: "mine", _id: "x" }] }, {}, { "a/x": { id: "mine" } }],
    "with facts about the export and each collection": [
      { metadata: { project: "p" }, data: { a: { count: 1, documents: [{ id: "x", n: 1 }] } } },
      {},
      { "a/x": { n: 1 } },
      '"metadata" is no collection, and is left out',
    ],
    "keyed by paths": [
      { "a/x": { n: 1 }, "a/x/s/y": { n: 2 } },
      {},
      { "a/x": { n: 1 }, "a/x/s/y": { n: 2 } },
    ],
    "with a parent that does not exist": [
      { a: { x: { _data: null, _subcollections: { s: { y: { _data: { n: 1 } } } } } } },
      {},
      { "a/x/s/y": { n: 1 } },
      "taken not to exist",
    ],
    "with a field named subCollection": [
      { a: { x: { subCollection: { name: "summer" } }, y: { subCollection: "none" } } },
      {},
      { "a/x": { subCollection: { name: "summer" } }, "a/y": { subCollection: "none" } },
    ],
    "with subcollections under bare names": [
      { a: [{ n: 1, subCollection: { s: [{ n: 2 }] } }] },
      {},
      { "a/new1": { n: 1 }, "a/new1/s/new2": { n: 2 } },
    ],
    "with bytes, a vector and our own tags": [
      { a: { x: { b: Buffer.from([0, 255]), v: { _values: [0.5] }, t: TIME } } },
      {},
      { "a/x": { b: { $bytes: "AP8=" }, v: { $vector: [0.5] }, t: TIME } },
      "converted 1 byte string, 1 vector",
    ],
    "with maps that only resemble typed values": [
      { a: { x: { d: { seconds: 5, nanoseconds: 0 }, e: { ...SDK_TIME, note: 1 } } } },
      {},
      { "a/x": { d: { seconds: 5, nanoseconds: 0 }, e: { ...SDK_TIME, note: 1 } } },
      "maps of nanoseconds, seconds are in no known form of a typed value, and stay maps: 1",
    ],
    "with a damaged geopoint, and seconds that are written with a point": [
      '{"a":{"x":{"g":{"_latitude":null,"_longitude":1},"t":{"_seconds":1700000000.0,"_nanoseconds":123456789.0}}}}',
      {},
      { "a/x": { g: { _latitude: null, _longitude: 1 }, t: TIME } },
      "maps of _latitude, _longitude are in no known form",
    ],
    "of one collection, --into that collection": [
      { c: { x: { t: SDK_TIME } } },
      INTO,
      { "c/x": { t: TIME } },
    ],
    "of one array, --into another collection": [{ a: [{ id: "x" }] }, INTO, { "c/x": {} }],
    "with --only and --into": [
      { a: { x: { n: 1 } }, b: { y: {} } },
      { only: ["a"], ...INTO },
      { "c/x": { n: 1 } },
    ],
    "as documents with --into, and says what it looks like": [
      { a: { x: { t: SDK_TIME } } },
      INTO,
      { "c/a": { x: { t: TIME } } },
      "looks like a dump of whole collections",
    ],
  });

  it("is found on one line of a file with any name", async () => {
    const { data } = await readFile("dump", '{"a":[{"id":"x"}],"b":[{"id":"y"}]}');
    expect(data).toEqual({ "a/x": {}, "b/y": {} });
  });

  it("that is one document with a list gets a hint whose two ways both work", async () => {
    const file = { name: "Rex", visits: [{ id: "v" }] };
    await expect(readFile("f.json", file)).rejects.toMatchObject({
      hint: expect.stringMatching(/put it in \[ \] and give --into\..*: --only visits$/),
    });
    expect((await readFile("f.json", [file], INTO)).data).toEqual({ "c/new1": file });
    expect((await readFile("f.json", file, { only: ["visits"] })).data).toEqual({ "visits/v": {} });
  });

  it("with a key that is no collection gets a hint whose two ways both work", async () => {
    const file = { a: { x: { n: 1 }, y: {} }, b: { theme: "dark" } };
    const error = await readFile("f.json", file).catch((thrown) => thrown);
    expect(error.message).toContain("expected a document at b/theme");
    expect(error.hint).toMatch(/--input-format sdk with --into\..*: --only a$/);
    expect((await readFile("f.json", file, { only: ["a"] })).data).toEqual({ "a/x": { n: 1 }, "a/y": {} });
    const asDocuments = await readFile("f.json", file, { inputFormat: "sdk", ...INTO });
    expect(asDocuments.data).toEqual({ "c/a": file.a, "c/b": file.b });
  });
});

describe("one collection", () => {
  const filler = Array.from({ length: 3000 }, (_, n) => ({ id: `k${n}`, text: "x".repeat(40) }));
  it("is converted where its first marker is in the last record", async () => {
    const { data } = await readFile("f.jsonl", lines([...filler, { id: "z", t: SDK_TIME }]), INTO);
    expect([Object.keys(data).length, data["c/k0"], data["c/z"]]).toEqual([
      3001,
      { text: filler[0].text },
      { t: TIME },
    ]);
  });

  reads({
    "keyed by id, with the SDK's values": [
      { x: { t: SDK_TIME } },
      INTO,
      { "c/x": { t: TIME } },
      "1 timestamp",
    ],
    "whose records look like collections, and says so": [
      [{ collection: "a", documents: [{ id: "x" }] }],
      INTO,
      { "c/new1": { collection: "a", documents: [{ id: "x" }] } },
      "holds whole collections",
    ],
    "of envelopes with paths": [[{ id: "x", path: "a/x", data: { n: 1 } }], {}, { "a/x": { n: 1 } }],
    "of envelopes with no marker, whole": [
      [{ id: "x", data: {} }],
      INTO,
      { "c/new1": { id: "x", data: {} } },
      "--input-format sdk",
    ],
    "of envelopes as that notice says": [
      [{ id: "x", data: {} }],
      { inputFormat: "sdk", ...INTO },
      { "c/x": {} },
    ],
    literally: [[{ t: SDK_TIME }], { inputFormat: "json", ...INTO }, { "c/new1": { t: SDK_TIME } }],
    "with a marker inside a string": [
      [{ s: JSON.stringify({ __collections__: {}, t: SDK_TIME }), id: "x" }],
      INTO,
      { "c/new1": { s: JSON.stringify({ __collections__: {}, t: SDK_TIME }), id: "x" } },
      "--id-field id",
    ],
  });
});

it("never converts our own export, whatever its documents hold", async () => {
  const data = {
    t: SDK_TIME,
    timestamps: ["t"],
    s: '{"type":"number","data":4}',
    subCollection: { a: { b: {} } },
  };
  expect(await readFile("f.jsonl", lines([{ path: "c/x", data }]))).toMatchObject({
    data: { "c/x": data },
    notices: "",
  });
  const asRecords = await readFile("f.jsonl", lines([{ path: "x", data }]), { idField: "path", ...INTO });
  expect(asRecords.data).toEqual({ "c/x": { path: "x", data } });
});

describe("a tool's file", () => {
  const visits = { __collections__: { s: { y: { n: 2, __collections__: {} } } } };
  const firefoo = (resourcePath, data) => ({ meta: { app: "firefoo", resourcePath }, data });
  const restDocument = (id, fields) => ({
    name: `${ROOT}/a/${id}`,
    fields,
    createTime: "2026-01-01T00:00:00Z",
  });
  reads({
    "of one document with subcollections": [
      { n: 1, ...visits },
      { into: "a/x" },
      { "a/x": { n: 1 }, "a/x/s/y": { n: 2 } },
    ],
    "of a collection with a missing parent and an empty document": [
      { x: visits, z: { __collections__: {} } },
      INTO,
      { "c/x/s/y": { n: 2 }, "c/z": {} },
    ],
    "with an older timestamp, and a map like our tag": [
      {
        x: {
          t: { __datatype__: "timestamp", value: TIME.$timestamp },
          m: { $delete: true },
          __collections__: {},
        },
      },
      INTO,
      { "c/x": { t: TIME, m: { $map: { $delete: true } } } },
    ],
    "of Firefoo's, from a subcollection": [
      firefoo(["a", "x", "s"], { y: { n: 1 } }),
      {},
      { "a/x/s/y": { n: 1 } },
    ],
    "of Firefoo's, from a document": [
      firefoo(["a", "x"], { n: 1, ...visits }),
      {},
      { "a/x": { n: 1 }, "a/x/s/y": { n: 2 } },
    ],
    "of Firefoo's, in lines": [
      lines([{ __id__: "x", __path__: "a/x", __exportPath__: "a", t: { __time__: TIME.$timestamp } }]),
      {},
      { "a/x": { t: TIME } },
      "Firefoo",
    ],
    "of backfire's, where only listed fields are typed": [
      lines([
        { path: "a/w", data: { m: { $x: 1 } } },
        { path: "a/x", data: { "a.b": [SDK_TIME], other: SDK_TIME }, timestamps: ["a.b.0"] },
      ]),
      {},
      { "a/w": { m: { $map: { $x: 1 } } }, "a/x": { "a.b": [TIME], other: SDK_TIME } },
    ],
    "of fuego's, with Go's form of a reference, and NaN": [
      {
        Path: { $string: `${ROOT}/a/x` },
        Data: { r: { Parent: {}, Path: `${ROOT}/b/y`, ID: "y" }, d: { $numberDouble: null } },
      },
      {},
      { "a/x": { r: { $reference: "b/y" }, d: { $double: "NaN" } } },
    ],
    "of migrator's, with a timestamp in two parts": [
      {
        x: {
          t: {
            _seconds: '{"type":"number","data":1700000000}',
            _nanoseconds: '{"type":"number","data":123456789}',
          },
        },
      },
      INTO,
      { "c/x": { t: TIME } },
    ],
    "of a query's replies, with a reference to another database": [
      [
        {
          readTime: "t",
          document: restDocument("x", { r: { referenceValue: "projects/q/databases/d/documents/b/y" } }),
        },
        { readTime: "t" },
      ],
      {},
      { "a/x": { r: { $reference: "projects/q/databases/d/documents/b/y" } } },
    ],
    "of a page that is not the last": [
      { documents: [restDocument("x"), { name: `${ROOT}/a/missing` }], nextPageToken: "more" },
      {},
      { "a/x": {} },
      "ends with a nextPageToken",
    ],
    "of mongoexport's, pretty-printed": [
      [
        { _id: { $numberLong: "9007199254740993" }, t: { $date: "2023-11-14T23:13:20.123456+0100" } },
        { _id: "y", p: { $numberDecimal: "0.10" } },
      ]
        .map((record) => JSON.stringify(record, null, 2))
        .join("\n"),
      INTO,
      { "c/9007199254740993": { t: TIME }, "c/y": { p: "0.10" } },
      "$numberDecimal are stored as strings: 1",
    ],
  });

  it("keeps MongoDB's numbers exact", async () => {
    const text =
      '{"_id":{"$oid":"0a"},"i":{"$numberLong":"9007199254740993"},"d":{"$numberDouble":"4"},"z":{"$numberDouble":"-0.0"},' +
      '"t":{"$date":{"$numberLong":"-1"}},"b":{"$binary":{"base64":"AP8=","subType":"00"}},"o":{"$oid":"0b"}}';
    expect((await readFile("f.jsonl", text, INTO)).documents[0].fields).toEqual({
      i: { integerValue: "9007199254740993" },
      d: { doubleValue: 4 },
      z: { doubleValue: "-0.0" },
      t: { timestampValue: "1969-12-31T23:59:59.999Z" },
      b: { bytesValue: "AP8=" },
      o: { stringValue: "0b" },
    });
  });

  it("is named by the hint for MongoDB's tags without _id", async () => {
    const file = [{ t: { $date: TIME.$timestamp } }];
    await expect(readFile("f.json", file, INTO)).rejects.toMatchObject({
      hint: expect.stringContaining("--input-format mongoexport"),
    });
    const { data } = await readFile("f.json", file, { inputFormat: "mongoexport", ...INTO });
    expect(data).toEqual({ "c/new1": { t: TIME } });
  });
});

it.each(
  cases({
    "line 4: field t: this is not a valid __datatype__ value": [
      { __collections__: { a: { x: { t: { __datatype__: "blob", value: "" } } } } },
    ],
    "field t: this is not a valid time": [{ a: { x: { t: { _seconds: 1e13, _nanoseconds: 0 } } } }],
    "field g: this is not a valid $geo": [{ a: { x: { g: { _latitude: 91, _longitude: 0 } } } }],
    "expected a document at projects/y": [{ a: [{}], projects: { x: {}, y: 1 } }],
    "expected documents at name": [{ name: "Rex", visits: [{ kg: 4 }] }, INTO],
    'is not its fields under "data"': [
      {
        a: [
          { id: "x", data: {} },
          { id: "y", n: 1 },
        ],
      },
    ],
    'the id "x/y" holds a slash': [{ a: { "x/y": {} } }],
    'duplicate key "n"': ['{"a":{"x":{"n":1,"n":2}}}'],
    "expected the end of the file": ['{"a":{"x":{}}}]'],
    "it holds one document, and does not say which": [{ n: 1, __collections__: {} }, INTO],
    "names a document, not a collection": [[{ n: 1 }], { into: "a/x" }],
    "several top-level collections": [{ a: [{}], b: [{}] }, INTO],
    "the export holds several": [{ c: { x: { n: 1 } }, b: { y: { n: 1 } } }, INTO],
    "lists t as typed, and has no such value": [lines([{ path: "a/x", data: {}, timestamps: ["t"] }])],
    "field q holds a query": [lines([{ path: "a/x", data: { q: {} }, queries: ["q"] }])],
    "line 2: the record has no __path__": [lines([{ __path__: "a/x" }, {}])],
    "field n: this is not a valid integerValue": [
      [{ name: `${ROOT}/a/x`, fields: { n: { integerValue: "1.5" } } }],
    ],
    "has no Path and Data": [[{ n: 1 }], { inputFormat: "fuego" }],
    "nested deeper than": [`${'{"__collections__":{"a":{"x":'.repeat(5000)}`],
  }),
)("refuses a file with the fault: $title", async ({ title, args }) => {
  await expect(readFile("f.json", ...args)).rejects.toMatchObject({
    exit: 2,
    message: expect.stringContaining(title),
  });
});
