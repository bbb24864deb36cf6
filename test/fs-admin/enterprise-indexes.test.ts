import { describe, expect, it } from "vitest";
import { parseIndexFile } from "../../src/firestore/admin/indexes/index-file.ts";
import { isSameIndex } from "../../src/firestore/admin/indexes/index-spec.ts";
import { fakeAdmin } from "./fake/server.ts";

const TEXT = { textSpec: { indexSpecs: [{ indexType: "TOKENIZED", matchType: "MATCH_GLOBALLY" }] } };
const search = (more, searchConfig = TEXT) => ({
  collectionGroup: "posts",
  fields: [{ fieldPath: "body", searchConfig }],
  ...more,
});
const language = (textLanguage) => ({ searchIndexOptions: { textLanguage } });
const UNIQUE = {
  collectionGroup: "users",
  unique: true,
  fields: [{ fieldPath: "email", order: "ASCENDING" }],
};
const parse = (...indexes) => parseIndexFile(JSON.stringify({ indexes })).indexes;

describe("an Enterprise database's index file", () => {
  async function enterprise() {
    const admin = await fakeAdmin();
    admin.state.addDatabase("(default)", { databaseEdition: "ENTERPRISE" });
    const using = (line, ...indexes) => admin.ok(line, { stdin: JSON.stringify({ indexes }) });
    return { ...admin, using };
  }

  it("changes nothing once its search and unique indexes are built, and sees another language", async () => {
    const { using } = await enterprise();
    const others = [search({}, { geoSpec: {} }), UNIQUE];
    await using("apply-indexes - --wait", search(), ...others);
    expect((await using("apply-indexes - --prune", search(), ...others)).record).toEqual({
      changes: 0,
      kept: 0,
    });
    expect((await using("diff-indexes - --prune", search(language("de")), ...others)).records).toMatchObject([
      { action: "create-index", ...language("de") },
      { action: "delete-index", ...language("und") },
      { changes: 2 },
    ]);
  });

  it("shows a unique index of one field in a dry run", async () => {
    const { using } = await enterprise();
    expect((await using("apply-indexes - --dry-run", UNIQUE)).record.request.index.unique).toBe(true);
  });
});

describe("two search indexes", () => {
  const mongo = { apiScope: "MONGODB_COMPATIBLE_API" };
  const override = (path) => ({ searchIndexOptions: { textLanguageOverrideFieldPath: path } });
  it.each([
    [{}, { density: "SPARSE_ANY", ...language("und") }, true],
    [{}, override("language"), true],
    [language("pt-BR"), language("pt-br"), true],
    [mongo, { ...mongo, ...language("en") }, true],
    [{}, language("en"), false],
    [language("de"), language("en"), false],
    [{}, override("lang"), false],
  ])("with %j and %j are the same: %s", (a, b, same) => {
    expect(isSameIndex(...parse(search(a), search(b)), true)).toBe(same);
  });
});

it.each([
  [search({ searchIndexOptions: { textLangauge: "de" } }), 'unknown key "textLangauge"'],
  [search(language(7)), "textLanguage: expected string"],
  [search({}, { textSpecs: TEXT.textSpec }), 'unknown key "textSpecs"'],
])("refuses search settings that would be dropped on the way: %j", (index, message) => {
  expect(() => parse(index)).toThrow(message);
});
