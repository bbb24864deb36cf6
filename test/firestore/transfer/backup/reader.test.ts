import { cpSync, mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { printFields } from "../../../../src/firestore/shared/values/print.ts";
import { FILE_ROOT, fileDocuments } from "../../../../src/firestore/transfer/file-documents.ts";
import {
  bytes,
  double,
  entity,
  fragment,
  group,
  int,
  log,
  property,
  writeExport,
} from "../../../support/backup-files.ts";

const FROM_GOOGLE = join(import.meta.dirname, "fixtures", "emulator-export");
const temporary = mkdtempSync(join(tmpdir(), "quiver-backup-"));
afterAll(() => rmSync(temporary, { recursive: true }));
const newFolder = () => mkdtempSync(join(temporary, "x"));

async function read(path, options) {
  const notices = [];
  const runtime = { signal: new AbortController().signal, notice: (text) => notices.push(text) };
  const documents = await Array.fromAsync(fileDocuments(path, runtime, options));
  return {
    notices,
    paths: documents.map(({ path }) => path),
    data: documents.map(({ fields }) => JSON.stringify(printFields(fields, FILE_ROOT))),
  };
}

const refusal = (text) => ({ exit: 2, message: expect.stringContaining(text) });
const withFields = (...properties) => writeExport(newFolder(), { all_kinds: [[entity("c/a", properties)]] });
const shop = (folder = newFolder()) =>
  writeExport(folder, {
    kind_users: [[entity("users/a"), entity("users/b")], [], [entity("users/c")]],
    kind_orders: [[entity("users/a/orders/1")]],
  });
const USERS = ["users/a", "users/b", "users/c"];
const ALL = [...USERS, "users/a/orders/1"];
const KIND = "all_namespaces/kind_users";
const KIND_METADATA = `${KIND}/all_namespaces_kind_users.export_metadata`;

describe("values", () => {
  it.each([false, true])("are those that Google's emulator was given (plain: %s)", async (plain) => {
    expect(await read(FROM_GOOGLE, { plain })).toEqual({
      notices: ["reading a Firestore export of 2 documents in 1 file"],
      paths: ["k/a", "k/ghost/sub/b"],
      data: [
        '{"b":{"$bytes":"AP8="},"d":1.0,"g":{"$geo":{"lat":1.5,"lng":-2.5}},"i":9007199254740993,"m":{"e":[],"x":[1,{"y":null}],"z":{}},"one":["a"],"r":{"$reference":"k/b"},"s":"Zoë","t":{"$timestamp":"1969-12-31T23:59:59.000001Z"},"v":{"$vector":[0.5,1.0]}}',
        `{"long":"${"xy".repeat(40_000)}"}`,
      ],
    });
  });

  const reference = (app, ...more) =>
    group(12, bytes(13, app), group(14, bytes(15, "c"), int(16, 7)), ...more);
  it.each([
    ["-0.0", double(4, -0)],
    ["1e+21", double(4, 1e21)],
    ["-9223372036854775808", int(1, "-9223372036854775808")],
    ['"\ufefflong text"', bytes(3, "\ufefflong text"), { meaning: 15 }],
    ['{"$bytes":"/w=="}', bytes(3, Buffer.of(255)), { meaning: 16, field: 14 }],
    ['{"$map":{"$delete":true}}', bytes(3, property("$delete", int(2, 1))), { meaning: 19 }],
    ['{"$reference":"c/__id7__"}', reference("s~shop")],
    ['{"$reference":"projects/shop/databases/eu/documents/c/__id7__"}', reference("s~shop", bytes(23, "eu"))],
    ['{"$reference":"projects/a.com:b/databases/(default)/documents/c/__id7__"}', reference("e~a.com:b")],
  ])("include %s", async (json, value, options) => {
    expect((await read(withFields(property("f", value, options)))).data).toEqual([`{"f":${json}}`]);
  });

  it.each([
    ["field f: it holds an ObjectId", [property("f", bytes(3, "x"), { meaning: 34 })]],
    ["field f: its value is of a kind that Firestore lacks", [property("f", group(8))]],
    ["field f: its value does not fit", [property("f", int(1, 2n ** 62n), { meaning: 7 })]],
    ["field f: the record is malformed: its text is not UTF-8", [property("f", bytes(3, Buffer.of(255)))]],
    ["field f: it is stored twice", [property("f"), property("f")]],
    [
      "field f: it is a Datastore entity with a key",
      [property("f", bytes(3, entity("c/b")), { meaning: 19 })],
    ],
  ])("are refused and not altered: %s", async (message, properties) => {
    const place = "all_namespaces/all_kinds/output-0, byte 0 (c/a): ";
    await expect(read(withFields(...properties))).rejects.toMatchObject(refusal(place + message));
  });

  it("are not looked at in a document that --only leaves out", async () => {
    const odd = entity("c/a", [property("f", group(8))]);
    const folder = writeExport(newFolder(), { all_kinds: [[odd, entity(["d", 5])]] });
    expect((await read(folder, { only: ["d"] })).paths).toEqual(["d/__id5__"]);
  });

  it("are not merged across Datastore's namespaces", async () => {
    const folder = writeExport(newFolder(), { all_kinds: [[entity("c/a", [], bytes(20, "tenant"))]] });
    await expect(read(folder)).rejects.toMatchObject(refusal('namespace "tenant"'));
  });
});

describe("an export", () => {
  const top = newFolder();
  shop(join(top, "saved", "firestore_export"));
  writeFileSync(
    join(top, "saved", "firebase-export-metadata.json"),
    '{"firestore":{"metadata_file":"firestore_export/nightly.overall_export_metadata"}}',
  );

  it.each([
    ["", ALL],
    ["saved", ALL],
    ["saved/firebase-export-metadata.json", ALL],
    ["saved/firestore_export", ALL],
    ["saved/firestore_export/nightly.overall_export_metadata", ALL],
    ["saved/firestore_export/all_namespaces", ALL],
    [`saved/firestore_export/${KIND}`, USERS],
    [`saved/firestore_export/${KIND_METADATA}`, USERS],
  ])("is read from the level %j", async (level, paths) => {
    const notices = [expect.stringContaining(`of ${paths.length} documents`)];
    expect(await read(join(top, level))).toMatchObject({ paths, notices });
  });

  it("is read from one file of any name, with a notice that there may be more", async () => {
    const file = join(newFolder(), "part.bin");
    cpSync(join(shop(), KIND, "output-2"), file);
    expect(await read(file)).toMatchObject({
      paths: ["users/c"],
      notices: [expect.stringContaining("may have more")],
    });
  });

  it("is read without its metadata, with a notice, unless its numbers have a gap", async () => {
    const folder = shop();
    const notices = [expect.stringContaining("would go unnoticed")];
    rmSync(join(folder, "nightly.overall_export_metadata"));
    expect(await read(folder)).toMatchObject({ paths: [ALL[3], ...USERS], notices });
    rmSync(join(folder, KIND_METADATA));
    expect(await read(join(folder, KIND))).toMatchObject({ paths: USERS, notices });
    rmSync(join(folder, KIND, "output-1"));
    await expect(read(join(folder, KIND))).rejects.toMatchObject(refusal("output-1 is missing"));
  });

  it("is not chosen among several, and the hint names each", async () => {
    const bucket = newFolder();
    for (const day of ["mon", "tue"]) shop(join(bucket, day));
    const error = await read(bucket).catch((error) => error);
    expect(error).toMatchObject(refusal("holds 2 exports"));
    expect((await read(error.hint.split(" ").at(-1))).paths).toEqual(ALL);
  });

  it("may be empty, but another folder is none", async () => {
    expect((await read(writeExport(newFolder(), {}))).paths).toEqual([]);
    await expect(read(newFolder())).rejects.toMatchObject(refusal("holds no Firestore export"));
  });

  it("may have blocks that end in zeros", async () => {
    const folder = shop();
    const padded = Buffer.concat([log([entity("users/a")])], 32768);
    writeFileSync(join(folder, KIND, "output-0"), Buffer.concat([padded, log([entity("users/b")])]));
    expect((await read(folder)).paths).toEqual(ALL);
  });

  it("is not what a text file named output-1 is", async () => {
    const file = join(newFolder(), "output-1");
    writeFileSync(file, '{"path":"c/a","data":{}}\n');
    expect((await read(file)).paths).toEqual(["c/a"]);
  });
});

describe("damage is named", () => {
  const first = log([entity("users/a")]).length;
  const replace = (content) => (file) => writeFileSync(file, content);
  const flip = (file) => writeFileSync(file, readFileSync(file).fill("z", first + 9, first + 10));
  const outside = log([Buffer.from("3"), bytes(1, bytes(2, "../x.export_metadata"))]);
  it.each([
    [`${KIND}/output-1 is missing`, `${KIND}/output-1`, rmSync],
    [`${KIND_METADATA} is missing`, KIND_METADATA, rmSync],
    [`output-0, byte ${first}: a record does not match its checksum`, `${KIND}/output-0`, flip],
    [`byte ${first}: the file ends inside a record`, `${KIND}/output-0`, (at) => truncateSync(at, first + 9)],
    [
      `${KIND} holds 2 documents, and the export lists 3`,
      `${KIND}/output-0`,
      (at) => truncateSync(at, first),
    ],
    [`${KIND} holds 0 documents, and the export lists 3`, KIND_METADATA, replace("")],
    ["output-2, byte 0: there are zeros", `${KIND}/output-2`, replace(Buffer.alloc(40))],
    ["byte 0: a record lacks its start", `${KIND}/output-2`, replace(fragment(4, entity("c/a")))],
    ["byte 0: the file ends inside a record", `${KIND}/output-2`, replace(fragment(2, entity("c/a")))],
    [
      "metadata: the file ends before its list",
      "nightly.overall_export_metadata",
      (at) => truncateSync(at, 8),
    ],
    ["outside the export", "nightly.overall_export_metadata", replace(outside)],
  ])("%s", async (message, file, damage) => {
    const folder = shop();
    damage(join(folder, file));
    await expect(read(folder)).rejects.toMatchObject(refusal(message));
  });
});
