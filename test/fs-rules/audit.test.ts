import { describe, expect, it } from "vitest";
import { runExample } from "../support/skill-page.ts";
import { ENGINES, fixture, localBox, rulesWith } from "./support/local.ts";

const brief = ({ match, operation, caller, line }) => `${line} ${caller} ${operation} ${match}`;

const HOLES = [
  ...["get", "list", "create", "update", "delete"].map(
    (operation) => `10 signed-out ${operation} /open/{id}`,
  ),
  "12 signed-out get /trial/{id}",
  "20 signed-out delete /files/{id}/{rest=**}",
  "23 signed-out create /feedback/{id}",
  "26 signed-out update /likes/{id}",
  "29 signed-out get /present/{id}",
  "31 signed-out get /settings/{name}",
  "17 stranger get /users/{uid}/notes/{note}",
  "22 stranger list /{path=**}/reviews/{id}",
  "22 stranger list /{path=**}/reviews/{id}",
  "24 stranger update /pages/{id}",
  "30 stranger get /verified/{id}",
];

describe.each(ENGINES)("on %s", (engine) => {
  it("finds each hole, with a command that shows it", async () => {
    const box = await localBox(engine);
    box.write("-it's open.rules", fixture("holes.rules"));
    const { records, notices } = await box.ok(["audit", "--", "-it's open.rules"]);
    expect(records.map(brief)).toEqual(HOLES);
    expect(records[13].try).toContain("--group");
    expect(notices.at(-1)).toMatch(/^16 found .* cannot prove rules safe/);
    for (const finding of engine === "google" ? [records[7]] : records) {
      const { record } = await runExample(box, "fs-rules", finding.try);
      expect(record, finding.try).toEqual({ allowed: true, line: finding.line });
    }
  });

  it("finds nothing in sound rules, and remarks on documents that are marked public", async () => {
    const box = await localBox(engine);
    const { stdout, notices } = await box.ok(["audit"]);
    expect([stdout, notices.length]).toEqual(["", 2]);
    expect(notices[0]).toMatch(/^anyone can read those documents of \/posts\/\{post\} .*"published":true/);
  });
});

it.each([
  [
    "below a document only",
    "match /a/{id}/{sub}/{rest=**} { allow get: if sub != 'private'; }",
    "a/someone/someone/someone",
  ],
  [
    "of a field with a keyword's name, and no spaces",
    "match /a/{id}{allow list: if false;allow get: if resource.data.match != 1}",
    "a/someone",
  ],
  [
    "behind a shadowed function",
    "function ok() { return false; } match /a/{id} { function ok() { return resource.data.n > 5; } allow get: if ok(); }",
    "a/someone",
  ],
  ["in a collection that the rule names", "match /{c}/{id} { allow get: if c == 'open'; }", "open/someone"],
])("finds a read %s", async (_, body, path) => {
  const box = await localBox();
  box.write("firestore.rules", rulesWith(body));
  expect((await box.ok(["audit"])).record.try).toContain(`try get ${path} `);
});

it("finds rules that are open above the database's own match, in version 1", async () => {
  const box = await localBox();
  box.write(
    "firestore.rules",
    "service cloud.firestore { match /{all=**} { allow get: if request.auth != null; } }",
  );
  expect((await box.ok(["audit"])).records.map(brief)).toEqual(["1 stranger get /{all=**}"]);
});

it("changes the field that an update is limited to", async () => {
  const box = await localBox();
  const condition = "request.resource.data.diff(resource.data).affectedKeys().hasOnly(['note'])";
  box.write("firestore.rules", rulesWith(`match /a/{id} { allow update: if ${condition}; }`));
  expect((await box.ok(["audit"])).record.try).toContain(`--data '{"note":"changed"}'`);
});

it("says which matches it could not probe, and probes them in their own database", async () => {
  const box = await localBox();
  box.write("firestore.rules", rulesWith("match /a/{id} { allow get; }").replace("{database}", "orders"));
  expect((await box.ok(["audit"])).notices[0]).toContain("line 4 was not probed");
  const { record } = await box.ok(["audit", "--database", "orders"]);
  expect((await runExample(box, "fs-rules", record.try)).record.allowed).toBe(true);
});
