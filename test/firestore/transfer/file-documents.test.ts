import { expect, it } from "vitest";
import { FILE_ROOT } from "../../../src/firestore/transfer/file-documents.ts";
import { readFile } from "./support/files.ts";

const read = async (...args) => (await readFile(...args)).documents;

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
