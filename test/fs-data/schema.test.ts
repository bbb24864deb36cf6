import { Validator } from "@cfworker/json-schema";
import { Timestamp } from "@google-cloud/firestore";
import { expect, it } from "vitest";
import { database, numbered, onEachEmulator } from "./support/firestore.ts";

const user = (n) => ({
  name: "A very long name that goes on and on and on",
  age: n === 0 ? "unknown" : n,
  tags: ["a"],
  roles: { [`user_${n}`]: { since: new Timestamp(0, 0) } },
  ...(n % 4 === 0 && { address: { "zip code": "N1" } }),
});
const users = { ...numbered("users", 20, user), "users/i0003/orders/o": {}, "users/gone/notes/n": {} };

onEachEmulator("schema", (emulator) => {
  it("gives each path's types, presence and example, collapses ids, and names subcollections", async () => {
    const { record, stdout } = await (await database(emulator, users)).ok(["schema", "users"]);
    expect(record).toEqual({
      path: "users",
      sampled: 20,
      fields: {
        address: { types: ["map"], present: 25 },
        "address.`zip code`": { types: ["string"], present: 100, example: "N1" },
        age: { types: ["integer", "string"], present: 100, example: 1 },
        name: { types: ["string"], present: 100, example: "A very long name that goes on an…" },
        roles: { types: ["map"], present: 100 },
        "roles.*": { types: ["map"] },
        "roles.*.since": {
          types: ["timestamp"],
          present: 100,
          example: { $timestamp: "1970-01-01T00:00:00Z" },
        },
        tags: { types: ["array"], present: 100 },
        "tags[]": { types: ["string"], example: "a" },
      },
      subcollections: ["notes", "orders"],
    });
    expect(stdout.length).toBeLessThan(800);
  });
});

it("prints a TypeScript type", async () => {
  expect(
    (await (await database(undefined, users)).ok(["schema", "users", "--as", "typescript"])).stdout,
  ).toBe(`export type UsersDocument = {
  address?: {
    "zip code": string;
  };
  age: number | string;
  name: string;
  roles: Record<string, {
    since: FirebaseFirestore.Timestamp;
  }>;
  tags: Array<string>;
};
`);
});

it("prints a JSON Schema that accepts the documents and refuses others", async () => {
  const box = await database(undefined, users);
  const validator = new Validator(
    (await box.ok(["schema", "users", "--as", "json-schema"])).record,
    "2020-12",
  );
  const documents = (await box.ok(["list", "users"])).records.map(({ data }) => data);
  expect(documents.map((data) => validator.validate(data).valid)).toEqual(Array(20).fill(true));
  expect(validator.validate({ ...documents[0], tags: [1] }).valid).toBe(false);
});

it("reads only the sample, cuts a long list of fields, and suggests a collection's name", async () => {
  const box = await database(undefined, users);
  const { record } = await box.ok(["schema", "users", "--sample", "5", "--max-fields", "5"]);
  expect([Object.keys(record.fields), record.moreFields, record.sampled]).toEqual([
    ["address", "age", "name", "roles", "tags"],
    4,
    4,
  ]);
  expect(await box.run(["schema", "Users"])).toMatchObject({
    code: 4,
    error: { hint: expect.stringContaining("Did you mean users?") },
  });
});
