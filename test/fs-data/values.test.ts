import * as fc from "fast-check";
import { expect, it } from "vitest";
import { comparable, documentData, fieldName, id, parseKeepingNumbers } from "./support/arbitrary.ts";
import { database, onEachEmulator, pages } from "./support/firestore.ts";

const RUNS = { numRuns: 30 };
const dataText = (stdout) =>
  stdout.slice(stdout.indexOf(',"data":') + 8, stdout.lastIndexOf(',"updateTime":'));

onEachEmulator("values", (emulator) => {
  it("writes any value, id and field name so that Google's client reads the same", async () => {
    const box = await database(emulator);
    await fc.assert(
      fc.asyncProperty(id, documentData, async (name, data) => {
        await box.ok(["set", `c/${name}`, "--data", "-"], { stdin: data.json });
        expect(comparable(await box.stored(`c/${name}`))).toEqual(comparable(data.sdk(box.db)));
      }),
      RUNS,
    );
  });

  it("prints whatever Google's client wrote, and set takes that back without changing anything", async () => {
    const box = await database(emulator);
    await fc.assert(
      fc.asyncProperty(id, documentData, async (name, data) => {
        const document = box.db.doc(`c/${name}`);
        await document.set(data.sdk(box.db));
        const { stdout, record } = await box.ok(["get", `c/${name}`]);
        expect(record.path).toBe(`c/${name}`);
        expect(parseKeepingNumbers(dataText(stdout))).toEqual(parseKeepingNumbers(data.json));

        await box.ok(["set", `c/${name}`, "--data", "-"], { stdin: dataText(stdout) });
        expect(comparable((await document.get()).data())).toEqual(comparable(data.sdk(box.db)));
      }),
      RUNS,
    );
  });

  it("reaches the one field that a backticked name stands for, below any id", async () => {
    const box = await database(emulator);
    await fc.assert(
      fc.asyncProperty(id, fieldName, async (parent, name) => {
        const path = `c/${parent}/d/e`;
        const field = `m.\`${name.replace(/[`\\]/g, "\\$&")}\``;
        await box.seed({ [path]: { m: { [name]: "old", neighbour: true } } });
        await box.ok(["update", path, "--data", "-"], { stdin: JSON.stringify({ [field]: "new" }) });
        expect(await box.stored(path)).toEqual({ m: { [name]: "new", neighbour: true } });
        expect(await box.paths(["collections", `c/${parent}`])).toEqual([`c/${parent}/d`]);
      }),
      { numRuns: 15, examples: [["a:b %41?#", "x.y"]] },
    );
  });

  it("keeps a whole double a double, written, read and written again", async () => {
    const box = await database(emulator);
    const data = '{"big":100000000000000000000.0,"count":1,"price":1.0}';
    await box.ok(["set", "c/d", "--data", '{"price":1.0,"count":1,"big":100000000000000000000}']);
    expect(dataText((await box.ok(["get", "c/d"])).stdout)).toBe(data);
    await box.ok(["set", "c/d", "--data", data]);
    expect(await box.stored("c/d")).toEqual({ price: 1, count: 1n, big: 1e20 });
  });

  it("pages by a field of 19-digit integers with exact values and no row twice", async () => {
    const numbers = Array.from({ length: 7 }, (_, n) => 7300000000000000001n + BigInt(n));
    const box = await database(
      emulator,
      Object.fromEntries(numbers.map((n, index) => [`c/d${9 - index}`, { n }])),
    );
    const paged = await pages(box, ["query", "c", "--order-by", "n", "--limit", "2"]);
    expect(paged.flat().map(({ path }) => path)).toEqual(numbers.map((_, index) => `c/d${9 - index}`));
    expect((await box.ok(["query", "c", "--where", "n == 7300000000000000002"])).stdout).toContain(
      '{"n":7300000000000000002}',
    );
  });

  it("keeps the database of a reference into another one", async () => {
    const box = await database(emulator);
    const data = { r: { $reference: `projects/${box.project}/databases/other/documents/a/b` } };
    await box.ok(["set", "c/d", "--data", JSON.stringify(data)]);
    expect((await box.ok(["get", "c/d"])).record.data).toEqual(data);
  });

  it.skipIf(emulator.kind === "google")("keeps the sign of zero, through undo too", async () => {
    const box = await database(emulator);
    await box.ok(["set", "c/d", "--data", '{"z":-0.0}']);
    await box.ok(["undo", (await box.ok(["delete", "c/d"])).record.undo]);
    expect(dataText((await box.ok(["get", "c/d"])).stdout)).toBe('{"z":-0.0}');
  });
});

it.each(
  [
    ['{"t":{"$timestmp":"2026-01-01T00:00:00Z"}}', /field t: unknown tag/, /Did you mean \$timestamp/],
    ['{"t":{"$timestamp":"2026-02-30T00:00:00Z"}}', /not an RFC 3339 time/, /2026-01-02T03/],
    ['{"a":{"b":{"$elided":"string, 9 characters"}}}', /field a.b: \$elided/, /--full/],
    ['{"a":1,\n "a":2}', /line 2, column 2: duplicate key "a"/, /Fix the JSON/],
    ['{"a":[[1]]}', /array directly inside an array/, /Wrap/],
    ['{"a":1e999}', /too large for a double/, /string/],
    ['{"a":{"$bytes":"not base64!"}}', /not a valid \$bytes/, /base64/],
    ['{"a":{"$geo":{"lat":91,"lng":0}}}', /not a valid \$geo/, /±90/],
    ['{"a":{"$increment":"1"}}', /not a valid \$increment/, /"\$increment":1/],
    ['{"a":"\\ud800"}', /surrogate/, /\$bytes/],
    ['{"__collections__":{}}', /"__collections__" is reserved/, /Rename/],
    [JSON.stringify({ a: { ["é".repeat(751)]: 1 } }), /is too long/, /1,500 bytes/],
    ['{"at":{"__datatype__":"timestamp","value":1}}', /"__datatype__" is reserved/, /Rename/],
    ['{"a":[{"":1}]}', /name "" is empty/, /Rename/],
    ["[1]", /not a JSON object/, /Write it like/],
    [`${'{"a":'.repeat(23)}1${"}".repeat(23)}`, /nest more than 20/, /Flatten/],
    [JSON.stringify({ a: "x".repeat(1_100_000) }), /limit is 1048576/, /Split/],
  ].map(([data, message, hint]) => ({ data, message, hint })),
)("refuses data with the message $message", async ({ data, message, hint }) => {
  const box = await database();
  const { code, error } = await box.run(["set", "c/d", "--data", "-"], { stdin: data });
  expect(error).toMatchObject({
    code: "INVALID_ARGUMENT",
    message: expect.stringMatching(message),
    hint: expect.stringMatching(hint),
  });
  expect(code).toBe(2);
  expect(await box.stored("c/d")).toBeUndefined();
});

it("takes tags as ordinary maps with --plain, and never guesses a string's type", async () => {
  const box = await database();
  await box.ok([
    "set",
    "c/d",
    "--plain",
    "--data",
    '{"a":{"$timestamp":"x"},"b":"2026-01-02T03:04:05Z","c":"8"}',
  ]);
  expect(await box.stored("c/d")).toEqual({ a: { $timestamp: "x" }, b: "2026-01-02T03:04:05Z", c: "8" });
});

it("reads --data from a UTF-16 file with a byte-order mark and CRLF", async () => {
  const box = await database();
  box.write("d.json", Buffer.from('\ufeff{\r\n"name": "Zoë"\r\n}\r\n', "utf16le"));
  await box.ok(["set", "c/d", "--data", "@d.json"]);
  expect(await box.stored("c/d")).toEqual({ name: "Zoë" });
});
