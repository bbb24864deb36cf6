import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { csvLine } from "../../base/csv-writer.ts";
import { QuiverError } from "../../base/error.ts";
import { OutputFile } from "../../base/output-file.ts";
import { textLines, textPieces } from "../../base/text-stream.ts";
import type { Firestore } from "../connection.ts";
import { pathOf } from "../paths.ts";
import type { Snapshot } from "../query/run.ts";
import { type Selection, selectDocuments } from "../query/selection.ts";
import { getField } from "../values/fields.ts";
import { printFields, printValue } from "../values/print.ts";
import type { Document, Value } from "../wire.ts";
import { csvColumnFor, EXPORT_VERSION, PATH_COLUMN } from "./export-format.ts";

const FLUSH_CHARACTERS = 256 * 1024;

export interface ExportOptions {
  out: string;
  format: "jsonl" | "csv";
  force: boolean;
  readTime?: string;
}

/** Gathers small pieces into large writes. */
function buffered(write: (text: string) => void) {
  let held = "";
  const flush = () => {
    write(held);
    held = "";
  };
  const add = (text: string) => {
    held += text;
    if (held.length >= FLUSH_CHARACTERS) flush();
  };
  return { add, flush };
}

/** Times and references are plain text, as a spreadsheet wants them. The rest is as in JSON. */
function cell(value: Value | undefined, root: string): unknown {
  const printed = value && printValue(value, root);
  const isText = value?.timestampValue !== undefined || value?.referenceValue !== undefined;
  return isText ? Object.values(printed ?? {})[0] : printed;
}

/** The columns are known only after the last document, so the documents wait in a temporary file. */
async function* csvLines(documents: AsyncIterable<Document>, root: string): AsyncGenerator<string> {
  const folder = mkdtempSync(join(tmpdir(), "quiver-export-"));
  const path = join(folder, "documents");
  const descriptor = openSync(path, "w");
  try {
    const spool = buffered((text) => writeFileSync(descriptor, text));
    const names = new Set<string>();
    for await (const document of documents) {
      for (const name of Object.keys(document.fields ?? {})) names.add(name);
      spool.add(`${JSON.stringify(document)}\n`);
    }
    spool.flush();
    const columns = [...names].sort();
    yield csvLine([PATH_COLUMN, ...columns.map(csvColumnFor)]);
    for await (const { text } of textLines(textPieces(path), Number.POSITIVE_INFINITY)) {
      const { name, fields }: Document = JSON.parse(text);
      yield csvLine([pathOf(name), ...columns.map((column) => cell(getField(fields, [column]), root))]);
    }
  } finally {
    closeSync(descriptor);
    rmSync(folder, { recursive: true, force: true });
  }
}

async function* jsonLines(documents: AsyncIterable<Document>, root: string): AsyncGenerator<string> {
  for await (const { name, fields } of documents) {
    yield `${JSON.stringify({ path: pathOf(name), data: printFields(fields, root) })}\n`;
  }
}

/** Writes the selected documents to a file, all as they stood at one instant. */
export async function exportDocuments(firestore: Firestore, selection: Selection, options: ExportOptions) {
  const { runtime, root } = firestore;
  const snapshot: Snapshot = { readTime: options.readTime };
  let exported = 0;
  async function* documents() {
    for await (const document of selectDocuments(firestore, selection, snapshot)) {
      runtime.progress("exporting", { done: ++exported });
      yield document;
    }
  }
  if (runtime.dryRun) await documents().next();

  const file = new OutputFile(options.out, options);
  // Each flush is a gzip member of its own. Readers join members, and memory stays flat.
  const output = buffered((text) => file.write(/\.gz$/i.test(options.out) ? gzipSync(text) : text));
  try {
    for await (const line of (options.format === "csv" ? csvLines : jsonLines)(documents(), root))
      output.add(line);
    output.flush();
    file.commit();
  } catch (error) {
    if (!(error instanceof QuiverError) || error.code !== "READ_TIME_TOO_OLD" || exported === 0) throw error;
    throw error.with({
      message: `after ${exported} documents, the read time ${snapshot.readTime} left Firestore's window; no file was written`,
      hint: "Export in parts, or give a whole minute as --read-time with point-in-time recovery on, or use fs-admin export.",
    });
  } finally {
    file.discard();
  }
  return { out: options.out, exported, readTime: snapshot.readTime, version: EXPORT_VERSION };
}
