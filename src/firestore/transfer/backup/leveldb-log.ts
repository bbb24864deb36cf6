import { usageError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import { maskedCrc32c } from "./crc32c.ts";
import { damageError } from "./damage.ts";

export const BLOCK_BYTES = 32 * 1024;
/** Four bytes of checksum, two of length and one of type. The checksum covers the type and the content. */
const HEADER_BYTES = 7;
const Fragment = { whole: 1, first: 2, middle: 3, last: 4 } as const;
/** Twice Firestore's largest document, since an array repeats its field's name for each item. */
const LONGEST_RECORD = 32 * MIB;

export interface LogRecord {
  /** Where in the file it starts. */
  offset: number;
  bytes: Buffer;
}

async function* blocks(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    held = held.length === 0 ? chunk : Buffer.concat([held, chunk]);
    for (; held.length >= BLOCK_BYTES; held = held.subarray(BLOCK_BYTES)) yield held.subarray(0, BLOCK_BYTES);
  }
  if (held.length > 0) yield held;
}

/** Whether the checksum in the header at `at` is that of the fragment after it. */
function isIntact(block: Buffer, at: number): boolean {
  const end = at + HEADER_BYTES + block.readUInt16LE(at + 4);
  return end <= block.length && block.readUInt32LE(at) === maskedCrc32c(block, at + HEADER_BYTES - 1, end);
}

/** Whether these first bytes of a file, a block of them if it has as many, are those of a log. */
export function startsLog(head: Buffer): boolean {
  const type = head[HEADER_BYTES - 1];
  return (type === Fragment.whole || type === Fragment.first) && isIntact(head, 0);
}

/** The checked fragments of the block that starts at `start` in its file. */
function* fragments(block: Buffer, start: number): Generator<LogRecord & { type: number }> {
  for (let at = 0; at < block.length && at + HEADER_BYTES <= BLOCK_BYTES; ) {
    const offset = start + at;
    if (block.subarray(at).every((byte) => byte === 0)) {
      // A writer may fill the rest of a block with zeros. A whole block of them is a hole in the file.
      if (at > 0) return;
      throw damageError(`byte ${offset}: there are zeros where a record should be`);
    }
    const end = at + HEADER_BYTES + (at + HEADER_BYTES <= block.length ? block.readUInt16LE(at + 4) : 0);
    if (end > BLOCK_BYTES) throw damageError(`byte ${offset}: a record's length runs past its block`);
    if (end > block.length) throw damageError(`byte ${offset}: the file ends inside a record`);
    if (!isIntact(block, at)) throw damageError(`byte ${offset}: a record does not match its checksum`);
    const type = block.readUInt8(at + HEADER_BYTES - 1);
    if (type < Fragment.whole || type > Fragment.last)
      throw damageError(`byte ${offset}: a record has the unknown type ${type}`);
    yield { offset, type, bytes: block.subarray(at + HEADER_BYTES, end) };
    at = end;
  }
}

/** The records of a LevelDB log. LevelDB skips what is damaged; here every fault is an error. */
export async function* logRecords(chunks: AsyncIterable<Buffer>): AsyncGenerator<LogRecord> {
  let start = 0;
  let open: { offset: number; parts: Buffer[]; size: number } | undefined;
  for await (const block of blocks(chunks)) {
    for (const { offset, type, bytes } of fragments(block, start)) {
      const begins = type === Fragment.whole || type === Fragment.first;
      if (begins && open) throw damageError(`byte ${open.offset}: a record lacks its end`);
      if (!begins && !open) throw damageError(`byte ${offset}: a record lacks its start`);
      if (type === Fragment.whole) {
        yield { offset, bytes };
        continue;
      }
      open ??= { offset, parts: [], size: 0 };
      open.parts.push(bytes);
      open.size += HEADER_BYTES + bytes.length;
      if (open.size > LONGEST_RECORD || open.parts.length > (2 * LONGEST_RECORD) / BLOCK_BYTES) {
        throw usageError(
          `byte ${open.offset}: a record is larger than the limit of ${LONGEST_RECORD / MIB} MiB, or in too many parts`,
          "Restore this export with fs-admin import.",
        );
      }
      if (type !== Fragment.last) continue;
      const record = { offset: open.offset, bytes: Buffer.concat(open.parts) };
      open = undefined;
      yield record;
    }
    start += block.length;
  }
  if (open) throw damageError(`byte ${open.offset}: the file ends inside a record`);
}
