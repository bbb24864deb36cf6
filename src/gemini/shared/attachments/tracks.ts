import type { UploadSource } from "../files/upload.ts";

type Bytes = Pick<UploadSource, "size" | "read">;

/** Headers come first or last, so a file with more elements than this before them is not an ordinary one. */
const MOST_ELEMENTS = 10_000;

const SEGMENT = 0x18538067;
const TRACKS = 0x1654ae6b;
const TRACK_ENTRY = 0xae;
const TRACK_TYPE = 0x83;
const CLUSTER = 0x1f43b675;
const WEBM_TRACKS = new Map([
  [1, "video"],
  [2, "audio"],
]);
const MP4_TRACKS = new Map([
  ["vide", "video"],
  ["soun", "audio"],
]);

function bytesAt({ size, read }: Bytes, offset: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  bytes.set(read(offset, Math.min(length, size - offset)));
  return bytes;
}

const bigEndian = (bytes: Uint8Array) => bytes.reduce((value, byte) => value * 256 + byte, 0);
/** An EBML number's leading zeros tell how many more bytes it has. */
const widthOf = (first = 0) => Math.clz32(first) - 23;

function* webmTracks(file: Bytes): Generator<string | undefined> {
  for (let offset = 0, count = 0; offset < file.size && count < MOST_ELEMENTS; count++) {
    const head = bytesAt(file, offset, 20);
    const idWidth = widthOf(head[0]);
    const sizeWidth = widthOf(head[idWidth]);
    const id = bigEndian(head.subarray(0, idWidth));
    if (idWidth > 4 || sizeWidth > 8 || id === CLUSTER) return;
    const start = idWidth + sizeWidth;
    head.writeUInt8(head.readUInt8(idWidth) & (0xff >> sizeWidth), idWidth);
    const size = bigEndian(head.subarray(idWidth, start));
    if (id === TRACK_TYPE) yield WEBM_TRACKS.get(bigEndian(head.subarray(start, start + size)));
    offset += start + (id === SEGMENT || id === TRACKS || id === TRACK_ENTRY ? 0 : size);
  }
}

/** The first bytes of each box of an MP4 or QuickTime file, down to those that describe a track. */
function* mp4Boxes(file: Bytes): Generator<{ type: string; head: Buffer }> {
  for (let offset = 0, count = 0; offset < file.size && count < MOST_ELEMENTS; count++) {
    const head = bytesAt(file, offset, 40);
    const type = head.toString("latin1", 4, 8);
    const isLong = head.readUInt32BE() === 1;
    const size = isLong ? bigEndian(head.subarray(8, 16)) : head.readUInt32BE();
    if (size < 8) return;
    yield { type, head };
    offset += /^(moov|trak|mdia)$/.test(type) ? (isLong ? 16 : 8) : size;
  }
}

function* mp4Tracks(file: Bytes): Generator<string | undefined> {
  for (const { type, head } of mp4Boxes(file))
    if (type === "hdlr") yield MP4_TRACKS.get(head.toString("latin1", 16, 20));
}

/** The length in the movie header. A file written in fragments states none there. */
export function movieSeconds(file: Bytes): number | undefined {
  const head = mp4Boxes(file).find(({ type }) => type === "mvhd")?.head;
  if (!head) return undefined;
  const [at, width] = head[8] === 1 ? [28, 8] : [20, 4];
  const [scale, duration] = [head.readUInt32BE(at), head.subarray(at + 4, at + 4 + width)];
  const isStated = scale > 0 && duration.some((byte) => byte !== 0xff);
  return (isStated && bigEndian(duration) / scale) || undefined;
}

/** Empty for any container but WebM and MP4. */
function trackKinds(mimeType: string, file: Bytes): Set<string | undefined> {
  if (mimeType === "video/webm") return new Set(webmTracks(file));
  return new Set(/^video\/(mp4|mov|3gpp)$/.test(mimeType) ? mp4Tracks(file) : []);
}

/** Whether a video is known to hold pictures alone. */
export function lacksSound(mimeType: string, file: Bytes): boolean {
  const kinds = trackKinds(mimeType, file);
  return kinds.has("video") && !kinds.has("audio");
}

/**
 * The type of a WebM or MP4 file by its tracks. Browsers record speech in these containers, and a model
 * that is told such a file is a video hears nothing in it.
 */
export function typeByTracks(mimeType: string, file: Bytes): string {
  const kinds = trackKinds(mimeType, file);
  if (kinds.has("video") || !kinds.has("audio")) return mimeType;
  return mimeType === "video/webm" ? "audio/webm" : "audio/m4a";
}
