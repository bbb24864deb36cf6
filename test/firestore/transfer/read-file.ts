import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { printFields } from "../../../src/firestore/shared/values/print.ts";
import { FILE_ROOT, fileDocuments } from "../../../src/firestore/transfer/file-documents.ts";

/** What an import would store from a file of this content: paths, data as typed JSON, and notices. */
export async function readFile(name, content, options) {
  const folder = mkdtempSync(join(tmpdir(), "quiver-read-"));
  const notices = [];
  const runtime = { signal: new AbortController().signal, notice: (text) => notices.push(text) };
  try {
    writeFileSync(join(folder, name), content);
    const documents = await Array.fromAsync(
      fileDocuments(join(folder, name), runtime, { into: "c", ...options }),
    );
    return {
      notices,
      paths: documents.map(({ path }) => path),
      data: documents.map(({ fields }) => JSON.stringify(printFields(fields, FILE_ROOT))),
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
