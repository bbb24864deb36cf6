import { gzipSync } from "node:zlib";
import { csvLine } from "../../base/csv/writer.ts";
import { QuiverError } from "../../base/error.ts";
import { OutputFile } from "../../base/files/output-file.ts";
import { Spool } from "../../base/files/spool.ts";
import { LONGEST_RECORD } from "../../base/json/cursor.ts";
import { exceedsValues, MOST_VALUES } from "../../base/json/json.ts";
import type { Firestore } from "../client/connection.ts";
import type { Snapshot } from "../query/run.ts";
import { type Selection, selectDocuments } from "../query/selection.ts";
import { pathOf } from "../shared/paths.ts";
import { printFields } from "../shared/values/print.ts";
import type { Document } from "../shared/wire.ts";
import { csvColumnFor, csvValue, EXPORT_VERSION, PATH_COLUMN } from "./export-format.ts";
import { FlatColumns } from "./flat-columns.ts";

const FLUSH_CHARACTERS = 256 * 1024;

export interface ExportOptions {
  out: string;
  format: "jsonl" | "csv";
  /** CSV: a column for each field inside a map. */
  flatten?: boolean;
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

/** The columns are known only after the last document, so the documents are spooled. */
async function* csvLines(
  documents: AsyncIterable<Document>,
  { root }: Firestore,
  flat: FlatColumns | undefined,
): AsyncGenerator<string> {
  const cellsOf = ({ fields = {} }: Document) => flat?.cells(fields) ?? new Map(Object.entries(fields));
  const spool = new Spool<Document>();
  try {
    const names = new Set<string>();
    for await (const document of documents) {
      for (const name of cellsOf(document).keys()) names.add(name);
      spool.add(document);
    }
    const columns = flat?.arrange([...names]) ?? [...names].sort();
    yield csvLine([PATH_COLUMN, ...(flat ? columns : columns.map(csvColumnFor))]);
    for (const document of spool.items()) {
      const cells = cellsOf(document);
      yield csvLine([pathOf(document.name), ...columns.map((column) => csvValue(cells.get(column), root))]);
    }
  } finally {
    spool.close();
  }
}

async function* jsonLines(
  documents: AsyncIterable<Document>,
  { root, runtime }: Firestore,
): AsyncGenerator<string> {
  for await (const { name, fields } of documents) {
    const line = JSON.stringify({ path: pathOf(name), data: printFields(fields, root) });
    if (line.length > LONGEST_RECORD || exceedsValues(line, MOST_VALUES))
      runtime.notice(`${pathOf(name)} is exported whole, but is larger than a record that import takes`);
    yield `${line}\n`;
  }
}

/** Writes the selected documents to a file, all as they stood at one instant. */
export async function exportDocuments(firestore: Firestore, selection: Selection, options: ExportOptions) {
  const { runtime } = firestore;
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
    const flat = options.flatten ? new FlatColumns(selection.select) : undefined;
    const lines =
      options.format === "csv" ? csvLines(documents(), firestore, flat) : jsonLines(documents(), firestore);
    for await (const line of lines) output.add(line);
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
