import { basename } from "node:path";
import { namesBackupFile, OUTPUT } from "./backup/file-names.ts";
import { BLOCK_BYTES, startsLog } from "./backup/leveldb-log.ts";
import type { ImportSource } from "./import-source.ts";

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
export async function detectBinaryFormat(source: ImportSource): Promise<"backup" | undefined> {
  if (source.isFolder) return "backup";
  const head = await firstBytes(source);
  // Other programs name their text files `output-1` too.
  const name = basename(source.name);
  const isNamed = namesBackupFile(name) && (!OUTPUT.test(name) || head.includes(1));
  return isNamed || startsLog(head) ? "backup" : undefined;
}
