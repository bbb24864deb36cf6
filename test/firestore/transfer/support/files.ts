import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { printFields } from "../../../../src/firestore/shared/values/print.ts";
import { FILE_ROOT, fileDocuments } from "../../../../src/firestore/transfer/file-documents.ts";

const folder = mkdtempSync(join(tmpdir(), "quiver-files-"));
afterAll(() => rmSync(folder, { recursive: true }));

/** Saves `content`, as JSON unless it is text, and reads its documents. Generated ids count from 1. */
export async function readFile(name, content, options = {}) {
  const isSaved = typeof content === "string" || Buffer.isBuffer(content);
  writeFileSync(join(folder, name), isSaved ? content : JSON.stringify(content, null, 1));
  const notices = [];
  const runtime = {
    signal: new AbortController().signal,
    notice: (text) => notices.push(text),
    progress() {},
  };
  let ids = 0;
  const documents = await Array.fromAsync(
    fileDocuments(join(folder, name), runtime, { newId: () => `new${++ids}`, ...options }),
  );
  const printed = (fields) => JSON.parse(JSON.stringify(printFields(fields, FILE_ROOT)));
  return {
    documents,
    data: Object.fromEntries(documents.map(({ path, fields }) => [path, printed(fields)])),
    notices: notices.join("\n"),
  };
}

export const lines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");
