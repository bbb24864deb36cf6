import { crc32 } from "node:zlib";
import { type Entry, fromBufferPromise, openPromise, type ZipFile } from "yauzl";
import { messageOf, QuiverError, usageError } from "../../../base/error.ts";
import { MIB } from "../../../base/files/input-file.ts";
import type { ImportSource } from "../import-source.ts";

export const SAVE_AGAIN = "Open it in a spreadsheet and save it again as .xlsx, or as CSV.";
export const SAVE_AS_CSV = "Save the sheet as CSV, which may be of any size.";

const LARGEST_PIPED = 64 * MIB;
const MOST_ENTRIES = 20_000;
/** Sheets pack to about a tenth. Deflate can reach a thousandth. */
const HIGHEST_RATIO = 200;
const HARMLESS_BYTES = 16 * MIB;

export function workbookDamage(problem: string): QuiverError {
  return usageError(`the workbook is damaged: ${problem}`, SAVE_AGAIN);
}

const explained = (error: unknown, place = "") =>
  error instanceof QuiverError ? error : workbookDamage(place + messageOf(error));

/** A zip file's list of contents is at its end, so a pipe is held whole. */
async function pipedBytes(source: ImportSource): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of source.chunks()) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > LARGEST_PIPED)
      throw usageError(
        `a workbook from a pipe may take ${LARGEST_PIPED / MIB} MiB`,
        "Save it to a file first.",
      );
  }
  return Buffer.concat(chunks);
}

/** The zip file that a workbook is. Its parts' names match in any letter case. */
export class Archive {
  private readonly zip: ZipFile;
  private readonly entries = new Map<string, Entry>();

  private constructor(zip: ZipFile) {
    this.zip = zip;
  }

  static async open(source: ImportSource): Promise<Archive> {
    const { path } = source;
    const options = { autoClose: false };
    const opening = path ? openPromise(path, options) : fromBufferPromise(await pipedBytes(source), options);
    let archive: Archive | undefined;
    try {
      const zip = await opening;
      archive = new Archive(zip);
      if (zip.entryCount > MOST_ENTRIES) throw workbookDamage(`it has more than ${MOST_ENTRIES} parts`);
      for await (const entry of zip.eachEntry()) archive.entries.set(entry.fileName.toLowerCase(), entry);
      return archive;
    } catch (error) {
      archive?.close();
      throw explained(error);
    }
  }

  has(part: string): boolean {
    return this.entries.has(part.toLowerCase());
  }

  /** A part, unpacked. yauzl stops at the size that the part declares, so that size can be judged first. */
  async *chunks(part: string, maxBytes: number): AsyncGenerator<Buffer> {
    const entry = this.entries.get(part.toLowerCase());
    if (!entry) throw workbookDamage(`${part} is missing`);
    const { uncompressedSize: size, compressedSize } = entry;
    const unpacks = `${part} unpacks to ${Math.ceil(size / MIB)} MiB`;
    if (size > HARMLESS_BYTES && size > HIGHEST_RATIO * compressedSize)
      throw usageError(`${unpacks}, over ${HIGHEST_RATIO} times its size, as a zip bomb does`, SAVE_AS_CSV);
    if (size > maxBytes) throw usageError(`${unpacks}, and the limit is ${maxBytes / MIB} MiB`, SAVE_AS_CSV);
    let checksum = 0;
    try {
      const stream: AsyncIterable<Buffer> = await this.zip.openReadStreamPromise(entry);
      for await (const chunk of stream) {
        checksum = crc32(chunk, checksum);
        yield chunk;
      }
    } catch (error) {
      throw explained(error, `${part}: `);
    }
    if (checksum !== entry.crc32) throw workbookDamage(`${part} does not match its checksum`);
  }

  close(): void {
    this.zip.close();
  }
}
