import { describe, expect, it } from "vitest";
import { serve } from "../support/loopback.ts";
import { runExample } from "../support/skill-page.ts";
import { ENGINES, localBox, rulesWith } from "./support/local.ts";

const OPEN = rulesWith("    match /{document=**} { allow read, write: if true; }");

describe.each(ENGINES)("on %s", (engine) => {
  it("check gives a syntax error's line and column, and exits 2", async () => {
    const box = await localBox(engine);
    box.write("bad.rules", rulesWith("    match /a/{id} {\n      allow get: if id == ;\n    }"));
    const { code, records, error } = await box.run(["check", "bad.rules"]);
    expect([code, error.code]).toEqual([2, "RULES_SYNTAX"]);
    expect(records[0]).toMatchObject({ severity: "error", line: 5, column: 27 });
    expect(error.message).toContain("bad.rules: line 5, column 27");
  });

  it("applies the rules to a named database from firebase.json, and names the deciding lines", async () => {
    const box = await localBox(engine);
    box.write("firebase.json", { firestore: [{ database: "orders", rules: "db/orders.rules" }] });
    const body = `    match /{document=**} { allow read: if false; }
    match /a/{id} {
      allow get: if database == 'orders' && id == 'yes';
      allow list: if request.auth != null
        && request.auth.uid == 'ada';
      allow delete
      allow create: if true // Semicolons are optional.
    }`;
    box.write("db/orders.rules", rulesWith(body));
    box.write(
      "cases.yaml",
      `cases:
  - {get: a/yes, expect: denied}
  - name: another id
    get: a/no
    expect: allowed
  - {delete: a/yes, expect: denied}
  - {get: b/yes, expect: denied}
`,
    );
    const { code, records, error } = await box.run(["test", "cases.yaml"]);
    expect([code, error.code]).toEqual([1, "CASES_FAILED"]);
    expect(records).toMatchObject([
      { case: "get a/yes", caseLine: 2, expected: "denied", got: "allowed", line: 6 },
      { case: "another id", caseLine: 3, expected: "allowed", got: "denied" },
      { caseLine: 6, got: "allowed", line: 9 },
      { passed: 1, failed: 3, neverRan: [7, 8, 10], engine },
    ]);
    expect(records[1].line).toBe(engine === "google" ? 6 : undefined);
  });
});

it("check passes sound rules however they are saved, and refuses another service's", async () => {
  const box = await localBox();
  box.write("utf16.rules", Buffer.from(`\uFEFF${OPEN.replaceAll("\n", "\r\n")}`, "utf16le"));
  expect((await box.ok(["check", "utf16.rules"])).record).toMatchObject({ valid: true });
  const storage = await box.run(["check", "-"], {
    stdin: OPEN.replace("cloud.firestore", "firebase.storage"),
  });
  expect([storage.code, storage.error.message]).toEqual([2, expect.stringContaining("firebase.storage")]);
});

it.each([
  ["update users/ada --as ada", 4, "no document at users/ada"],
  ["create users/ada --seed seed.jsonl", 5, "cannot be created"],
  ["get users/ada --seed cut.jsonl", 2, "line 2"],
  ["get users/ada --seed absent.jsonl", 2, "no such file"],
  ["get users/ada --rules broken.rules", 2, "line 4"],
  ["set users/ada", 2, "no operation set"],
  ["get users", 2, "names a collection"],
  ["list users/ada", 2, "names a document"],
  ["get users/ada --data {}", 2, "takes no data"],
  ["get users/ada --where a==1", 2, "takes no where"],
  ["get users/ada --claims {}", 2, "signed-out"],
  ['get users/ada --as bob --claims {"sub":"ada"}', 2, "another user"],
  ['get users/ada --documents {"users":{}}', 2, "names a collection"],
  ["list users --where a!=1 --where b!=1", 2, "gave no verdict"],
])("try %s gives no verdict", async (line, exit, message) => {
  const box = await localBox();
  box.write("firestore.rules", OPEN);
  box.write("broken.rules", rulesWith("    match oops"));
  box.write("seed.jsonl", '{"path":"users/ada","data":{}}');
  box.write("cut.jsonl", '{"path":"users/ada","data":{}}\n{"path":"users/bob","da');
  const { code, stdout, error } = await box.run(["try", ...line.split(" ")]);
  expect([code, stdout, error.message]).toEqual([exit, "", expect.stringContaining(message)]);
});

it("keeps a seed's types, and points its references at the emulator's database", async () => {
  const box = await localBox();
  const condition = "resource.data.n is float && resource.data.to[0] == /databases/$(database)/documents/b/1";
  box.write("firestore.rules", rulesWith(`    match /a/{id} { allow get: if ${condition}; }`));
  const record = (id, n) => `{"path":"a/${id}","data":{"n":${n},"to":[{"$reference":"b/1"}]}}\n`;
  box.write("seed.jsonl", record("float", "1.0") + record("int", "1"));
  const tried = (id) => runExample(box, "fs-rules", `fs-rules try get a/${id} --seed seed.jsonl`);
  expect((await tried("float")).record).toEqual({ allowed: true, line: 4 });
  expect((await tried("int")).record.allowed).toBe(false);
});

it("says what a seed without paths lacks, in its own flags", async () => {
  const box = await localBox();
  box.write("users.csv", "id,name\nada,Ada\n");
  const { code, error } = await box.run(["try", "get", "users/ada", "--seed", "users.csv"]);
  expect([code, error.hint.includes("--")]).toEqual([2, false]);
  box.write("seed.jsonl", /\{.*\}/.exec(error.hint)[0]);
  await box.ok(["try", "update", "users/ada", "--seed", "seed.jsonl"]);
});

it("reads cases in JSON with comments and any line ends", async () => {
  const box = await localBox();
  box.write("cases.json", '// Ours\r[\r{"get":"users/ada","as":"ada","expect":true}\r]');
  expect((await box.ok(["test", "cases.json"])).record.passed).toBe(1);
});

it("leaves the user's own emulator and proxy alone", async () => {
  const theirs = await serve((_, response) => response.end("{}"));
  const box = await localBox(undefined, { FIRESTORE_EMULATOR_HOST: theirs.host, NO_PROXY: "" });
  expect((await box.ok(["try", "get", "users/ada", "--as", "ada"])).record).toEqual({
    allowed: true,
    line: 16,
  });
  expect(theirs.requests).toEqual([]);
});

it("runs each case from the seed, whatever the cases before it wrote or were given", async () => {
  const box = await localBox();
  box.write(
    "test/cases.yaml",
    `rules: ../firestore.rules
documents:
  posts/p: &post {author: ada, published: false}
  rooms/r: {members: ["7"]}
cases:
  - {delete: posts/p, as: ada, expect: allowed}
  - {update: posts/p, as: ada, data: {published: true}, expect: allowed}
  - {get: posts/p, expect: denied}
  - {get: posts/p, existing: {<<: *post, published: true}, expect: allowed}
  - {get: posts/p, expect: denied}
  - {delete: posts/p, as: bob, documents: {roles/bob: {admin: true}}, expect: allowed}
  - {delete: posts/p, as: bob, expect: denied}
  - {create: users/ada, as: ada, expect: allowed}
  - {create: users/ada, as: ada, expect: allowed}
  - {update: rooms/r, as: 7, data: {score: 1.0}, expect: allowed}
  - {update: rooms/r, as: 7, data: {score: 1}, expect: denied}
`,
  );
  expect((await box.ok(["test", "test/cases.yaml"])).record).toMatchObject({ passed: 11, failed: 0 });
});

it.each([
  ["cases: []", 2, "no list of cases"],
  ["- {get: a/b, expect: allowed}\n- {get: a/b, ass: ada, expect: denied}", 2, 'line 2: unknown key "ass"'],
  ["- {get: a/b}", 2, "line 1: expect"],
  ["- {get: a/b, delete: a/b, expect: denied}", 2, "takes one of"],
  ["- {get: a/b, as: a, as: b, expect: denied}", 2, "line 1, column"],
  ["- {create: a/b, data: {zip: 01234}, expect: denied}", 2, "01234 could be a number or a text"],
  ["- &a {create: a/b, data: *a, expect: denied}", 2, "nested too deeply"],
  ["\n- {update: a/b, expect: denied}", 4, "line 2: there is no document"],
])("test refuses the cases %j", async (stdin, exit, message) => {
  const { code, stdout, error } = await (await localBox()).run(["test", "-"], { stdin });
  expect([code, stdout, error.message]).toEqual([exit, "", expect.stringContaining(message)]);
});
