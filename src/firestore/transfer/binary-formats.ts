import { basename } from "node:path";
import { usageError } from "../../base/error.ts";
import { namesBackupFile, OUTPUT } from "./backup/file-names.ts";
import { BLOCK_BYTES, startsLog } from "./backup/leveldb-log.ts";
import type { ImportSource } from "./import-source.ts";

/** How Microsoft's compound files start. */
const COMPOUND_FILE = "d0cf11e0a1b1";

async function firstBytes(source: ImportSource): Promise<Buffer> {
  let head = Buffer.alloc(0);
  for await (const chunk of source.chunks()) {
    head = Buffer.concat([head, chunk]);
    // A log's seventh byte is a control code, so text from a slow pipe need not be waited for.
    if (head.length >= BLOCK_BYTES || (head[6] ?? 0) > 2) break;
  }
  return head;
}

/** The format of a source that is not text. Undefined for any other. */
export async function detectBinaryFormat(source: ImportSource): Promise<"backup" | "xlsx" | undefined> {
  if (source.isFolder) return "backup";
  const head = await firstBytes(source);
  if (startsLog(head)) return "backup";
  if (head.toString("latin1", 0, 4) === "PK\u0003\u0004") return "xlsx";
  if (head.toString("hex", 0, 6) === COMPOUND_FILE) {
    throw usageError(
      "it is a workbook in the old .xls format or with a password, which cannot be read",
      "Save it as .xlsx without a password, or as CSV.",
    );
  }
  if (/\.xlsx?$/i.test(source.name) && /^\s*(<|$)/.test(head.toString())) {
    throw usageError(
      `it is named like a workbook, but is ${head.includes("<") ? "HTML or XML" : "empty"}`,
      "Open it in a spreadsheet and save it as .xlsx, or as CSV.",
    );
  }
  // Other programs name their text files `output-1` too.
  const name = basename(source.name);
  const isNamed = namesBackupFile(name) && (!OUTPUT.test(name) || head.includes(1));
  return isNamed ? "backup" : undefined;
}
