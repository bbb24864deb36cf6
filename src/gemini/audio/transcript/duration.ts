import { Readable } from "node:stream";
import { MIB } from "../../../base/files/input-file.ts";
import { movieSeconds } from "../../shared/attachments/tracks.ts";
import type { UploadSource } from "../../shared/files/upload.ts";

const CLUSTER = Buffer.from("1f43b675", "hex");
const TIMESTAMP = 0xe7;
const AVI_HEADER_BYTES = 52;
const CHUNK_BYTES = MIB / 4;
const TAIL_BYTES = 8 * MIB;

/** A browser's recording states no length. Its last cluster starts, in milliseconds, just before the end. */
function lastClusterSeconds({ size, read }: UploadSource): number | undefined {
  const tail = Buffer.from(read(Math.max(0, size - TAIL_BYTES), Math.min(size, TAIL_BYTES)));
  for (let at = tail.lastIndexOf(CLUSTER); at > 0; at = tail.lastIndexOf(CLUSTER, at - 1)) {
    const element = at + CLUSTER.length + Math.clz32(tail[at + CLUSTER.length] ?? 0) - 23;
    const width = (tail[element + 1] ?? 0) - 0x80;
    if (tail[element] === TIMESTAMP && width >= 1 && width <= 6 && element + 2 + width <= tail.length)
      return tail.readUIntBE(element + 2, width) / 1000;
  }
  return undefined;
}

/** An AVI file's main header gives the microseconds of a frame, and then their number. */
function aviSeconds({ size, read }: UploadSource): number | undefined {
  const head = Buffer.from(read(0, Math.min(size, AVI_HEADER_BYTES)));
  if (head.length < AVI_HEADER_BYTES || head.toString("latin1", 24, 28) !== "avih") return undefined;
  return (head.readUInt32LE(32) * head.readUInt32LE(48)) / 1e6 || undefined;
}

function* chunksOf({ size, read }: UploadSource): Generator<Uint8Array> {
  for (let at = 0; at < size; at += CHUNK_BYTES) yield read(at, Math.min(CHUNK_BYTES, size - at));
}

/** How long a recording plays, where its container tells. */
export async function secondsIn(file: UploadSource): Promise<number | undefined> {
  const { mimeType, size } = file;
  if (mimeType === "video/avi") return aviSeconds(file);
  const stated = /\/(mp4|mov|3gpp)$/.test(mimeType) && movieSeconds(file);
  if (stated) return stated;
  const { parseStream } = await import("music-metadata");
  // Given a path, the library would go by its extension, and time an M4A named .mp3 as a few frames of MP3.
  const stream = Readable.from(chunksOf(file), { objectMode: false });
  const metadata = await parseStream(stream, { size }, { duration: true, skipCovers: true }).catch(
    () => undefined,
  );
  stream.destroy();
  return metadata?.format.duration || (mimeType.endsWith("/webm") ? lastClusterSeconds(file) : undefined);
}
