import { GeoPoint, Timestamp } from "@google-cloud/firestore";
import { describe, expect, it } from "vitest";
import { database } from "./support/firestore.ts";

const DUMP = {
  pets: {
    rex: {
      born: { _seconds: 1700000000, _nanoseconds: 5000 },
      home: { _latitude: 1.5, _longitude: 2.5 },
      subCollection: { "pets/rex/visits": { v1: { kg: 4 } } },
    },
    tib: { name: "Tib" },
  },
  vets: [{ id: "kim", name: "Kim" }],
};

it("imports a dump with its types and subcollections, and undoes it", async () => {
  const box = await database();
  const { record, notices } = await box.ok(["import", "-"], { stdin: JSON.stringify(DUMP) });
  expect(record.imported).toBe(4);
  expect(notices).toContain("converted 1 timestamp, 1 geopoint");
  expect(await box.stored("pets/rex")).toEqual({
    born: new Timestamp(1700000000, 5000),
    home: new GeoPoint(1.5, 2.5),
  });
  expect([await box.stored("pets/rex/visits/v1"), await box.stored("vets/kim")]).toEqual([
    { kg: 4n },
    { name: "Kim" },
  ]);
  await box.ok(["undo", record.undo]);
  expect(await box.contents("pets")).toEqual({});
});

it("follows the hint for --into with several collections", async () => {
  const box = await database();
  box.write("f.json", DUMP);
  const { code, error } = await box.run(["import", "f.json", "--into", "c"]);
  expect([code, error.hint]).toEqual([2, expect.stringContaining("--only")]);
  await box.ok(["import", "f.json", "--into", "c", "--only", "pets/rex"]);
  expect([Object.keys(await box.contents("c")), await box.stored("c/rex/visits/v1")]).toEqual([
    ["rex"],
    { kg: 4n },
  ]);
});

it("refuses to start afresh under --resume where only a late record gets a generated id", async () => {
  const box = await database();
  box.write("f.json", { ...DUMP, notes: [{ text: "hi" }] });
  const { code, error, notices } = await box.run(["import", "f.json", "--resume"]);
  expect([code, error.code, notices.length]).toEqual([5, "NOTHING_TO_RESUME", 1]);
  box.write("f.json", DUMP);
  const afresh = await box.ok(["import", "f.json", "--resume"]);
  expect(new Set(afresh.notices).size).toBe(afresh.notices.length);
});

describe("--preview", () => {
  const env = {
    FIRESTORE_EMULATOR_HOST: "",
    QUIVER_FIRESTORE_URL: "",
    GOOGLE_CLOUD_PROJECT: "",
    GOOGLE_APPLICATION_CREDENTIALS: "",
    QUIVER_READ_ONLY: "1",
  };

  it("shows the format, the counts and some documents, with no project, credentials or leave to write", async () => {
    const box = await database();
    box.write("f.json", DUMP);
    expect((await box.ok(["import", "f.json", "--preview"], { env })).record).toEqual({
      format: "firestore-export-import",
      count: 4,
      collections: { pets: 2, "pets/*/visits": 1, vets: 1 },
      sample: [
        { path: "pets/rex/visits/v1", data: { kg: 4 } },
        {
          path: "pets/rex",
          data: {
            born: { $timestamp: "2023-11-14T22:13:20.000005Z" },
            home: { $geo: { lat: 1.5, lng: 2.5 } },
          },
        },
        { path: "vets/kim", data: { name: "Kim" } },
      ],
    });
    expect(await box.contents("pets")).toEqual({});
  });

  it("finds an id that comes twice", async () => {
    const box = await database();
    box.write("f.json", '{"a":[\n{"id":"x"},\n{"id":"x"}]}');
    const { code, error } = await box.run(["import", "f.json", "--preview"], { env });
    expect([code, error.message]).toEqual([2, "f.json: a/x is given twice: line 2 and line 3"]);
  });
});

describe("--data in REST's typed form", () => {
  const typed = { name: { stringValue: "Rex" }, kg: { integerValue: 4 }, price: { doubleValue: 2 } };
  const data = JSON.stringify(typed);
  it.each([
    ["c/new", "create", "c/new", "--data", data],
    ["c/a", "set", "c/a", "--data", data],
    ["c/a", "update", "c/a", "--data", data],
    ["c/a", "update-where", "c", "--where", "kg == 1", "--yes", "--data", data],
    ["c/a", "batch", "--data", JSON.stringify([{ op: "set", path: "c/a", data: typed }])],
  ])("is stored in %s as maps by %s, with a notice whose advice works", async (path, ...args) => {
    const box = await database(undefined, { "c/a": { kg: 1 } });
    const { record, notices } = await box.ok(args);
    expect(notices).toEqual([
      expect.stringContaining("undo this write and repeat it with --data-format rest"),
    ]);
    expect((await box.stored(path)).name).toEqual({ stringValue: "Rex" });
    await box.ok(["undo", record.undo]);
    expect((await box.ok([...args, "--data-format", "rest"])).notices).toEqual([]);
    expect(await box.stored(path)).toEqual({ name: "Rex", kg: 4n, price: 2 });
  });

  it("is taken from a whole document, and refused where a value is not typed", async () => {
    const box = await database();
    const set = (json) => box.run(["set", "c/a", "--data-format", "rest", "--data", JSON.stringify(json)]);
    await set({ fields: typed });
    expect((await box.stored("c/a")).kg).toBe(4n);
    expect(await set({ ...typed, age: 3 })).toMatchObject({
      code: 2,
      error: { message: expect.stringContaining("field age") },
    });
  });
});
