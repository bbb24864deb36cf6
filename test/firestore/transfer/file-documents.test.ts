import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { FILE_ROOT, fileDocuments } from "../../../src/firestore/transfer/file-documents.ts";

const folder = mkdtempSync(join(tmpdir(), "quiver-files-"));
afterAll(() => rmSync(folder, { recursive: true }));

function read(name, text, options) {
  writeFileSync(join(folder, name), text);
  const runtime = { signal: new AbortController().signal, notice() {}, progress() {} };
  return Array.fromAsync(fileDocuments(join(folder, name), runtime, options));
}

const EXPORT = ["a/1", "a/1/s/x", "a/10", "b/1"].map((path) => `{"path":"${path}","data":{}}\n`).join("");
const paths = async (options) => (await read("f.jsonl", EXPORT, options)).map(({ path }) => path);

it("gives paths and fields with no project", async () => {
  expect(await read("f.jsonl", '{"path":"a/1","data":{"r":{"$reference":"b/1"},"n":1.0}}')).toEqual([
    {
      path: "a/1",
      place: "line 1",
      fields: { r: { referenceValue: `${FILE_ROOT}/b/1` }, n: { doubleValue: 1 } },
    },
  ]);
});

it("puts only records without a path in the default collection", async () => {
  const options = { defaultCollection: "t", newId: () => "1" };
  expect(await read("f.csv", "n\nAda\n", options)).toMatchObject([{ path: "t/1" }]);
  expect(await paths(options)).toEqual(["a/1", "a/1/s/x", "a/10", "b/1"]);
});

it("keeps a collection or a document with what is below it, and moves that with into", async () => {
  expect(await paths({ only: ["a"] })).toEqual(["a/1", "a/1/s/x", "a/10"]);
  expect(await paths({ only: ["a/1", "b"] })).toEqual(["a/1", "a/1/s/x", "b/1"]);
  expect(await paths({ only: ["a/1"], into: "c" })).toEqual(["c/1", "c/1/s/x"]);
  expect(await paths({ only: ["a/1/s"], into: "c" })).toEqual(["c/x"]);
});

it("refuses a path that the file lacks, and names its collections", async () => {
  await expect(paths({ only: ["A"] })).rejects.toMatchObject({
    exit: 2,
    hint: expect.stringContaining("a, b"),
  });
});
