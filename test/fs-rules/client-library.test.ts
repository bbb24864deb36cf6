import { describe, expect, it, onTestFinished } from "vitest";
import { clientVerdicts } from "../../scripts/bench/sdk/rules.ts";
import { startLocalFirestore } from "../../src/firestore/emulator/local-firestore.ts";
import { ENGINES, fixture, localBox } from "./support/local.ts";

const documents = {
  "users/ada": { name: "Ada" },
  "roles/root": { admin: true },
  "posts/draft": { author: "ada", title: "Draft", published: false },
  "posts/public": { author: "ada", title: "Public", published: true },
  "posts/public/comments/c1": { author: "bob" },
  "rooms/r1": { members: ["ada", "bob"], score: 1.5 },
};

const post = { author: "ada", title: "New", created: { $serverTimestamp: true } };
const staff = { email: "ada@corp.example", email_verified: true };

const cases = [
  { get: "users/ada", as: "ada" },
  { list: "comments", group: true, as: "bob", where: 'author == "bob"', limit: 11 },
  { get: "users/ada", as: "bob" },
  { get: "users/ada" },
  { get: "users/nobody", as: "nobody" },
  { get: "users/ada", as: "owner" },
  { create: "users/ada/notes/n1", as: "ada", data: { text: "x" } },
  { list: "users", as: "ada" },
  { list: "users/ada/notes", as: "ada" },
  { get: "posts/public" },
  { get: "posts/draft" },
  { get: "posts/missing", as: "ada" },
  { list: "posts" },
  { list: "posts", where: "published == true" },
  { list: "posts", as: "ada", where: 'author == "ada"' },
  { list: "posts", as: "ada", where: 'author in ["ada", "bob"]' },
  { create: "posts/new", as: "ada", data: post },
  { create: "posts/new", as: "bob", data: post },
  { create: "posts/new", as: "ada", data: { ...post, title: 7 } },
  { create: "posts/new", as: "ada", data: { ...post, created: "now" } },
  { update: "posts/draft", as: "ada", data: { published: true } },
  { get: "posts/draft" },
  { update: "posts/draft", as: "ada", data: { author: "bob" } },
  { update: "posts/draft", as: "bob", data: { author: "bob" } },
  { delete: "posts/draft", as: "root" },
  { delete: "posts/draft", as: "ada" },
  { delete: "posts/draft", as: "bob" },
  { list: "comments", group: true, as: "bob", where: 'author == "bob"', limit: 10 },
  { list: "posts", group: true, where: "published == true" },
  { list: "rooms", as: "bob", where: 'members array-contains "bob"' },
  { update: "rooms/r1", as: "bob", data: { score: 2.5 } },
  { update: "rooms/r1", as: "bob", data: { score: 2 } },
  { get: "reports/q1", as: "ada", claims: { auditor: true } },
  { get: "reports/q1", as: "ada", claims: { auditor: "true" } },
  { create: "reports/q1", as: "ada", claims: staff, data: {} },
  { create: "reports/q1", as: "ada", claims: { ...staff, email_verified: false }, data: {} },
  { get: "legacy/a" },
];

function tryArguments({ as, claims, data, where, limit, group, ...operation }) {
  const flags = Object.entries({ as, claims, data, where, limit }).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, typeof value === "string" ? value : JSON.stringify(value)],
  );
  return [
    "try",
    ...Object.entries(operation).flat(),
    ...flags,
    ...(group ? ["--group"] : []),
    "--seed",
    "seed.jsonl",
  ];
}

describe.each(ENGINES)("on %s", (engine) => {
  it("try and test agree with Firebase's client library", async () => {
    const emulator = await startLocalFirestore(engine, { brief: true });
    onTestFinished(emulator.stop);
    const verdicts = await clientVerdicts(emulator.host, fixture("sound.rules"), { documents, cases });
    expect(verdicts.filter(Boolean)).toHaveLength(16);

    const box = await localBox(engine);
    const lines = Object.entries(documents).map(([path, data]) => JSON.stringify({ path, data }));
    box.write("seed.jsonl", lines.join("\n"));
    const expected = cases.map((each, index) => ({ ...each, expect: verdicts[index] }));
    box.write("cases.json", { seed: "seed.jsonl", cases: expected });
    const { record } = await box.ok(["test", "cases.json"]);
    expect(record).toEqual({ passed: cases.length, failed: 0, neverRan: [30], engine });

    // Google's emulator takes seconds to start, and `test` has sent it the same requests.
    for (const [index, each] of cases.slice(0, engine === "google" ? 2 : undefined).entries())
      expect((await box.ok(tryArguments(each))).record.allowed, JSON.stringify(each)).toBe(verdicts[index]);
  });
});
