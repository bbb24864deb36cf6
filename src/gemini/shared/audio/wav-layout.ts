/** Bytes that are read piece by piece, as a file's are. */
export interface ByteSource {
  size: number;
  read(offset: number, length: number): Uint8Array;
}

/** Where a WAV file keeps its samples, and of what kind they are. */
export interface WavLayout {
  /** The body of the `fmt ` chunk. */
  format: Buffer;
  /** 1 is integer PCM. An extensible file's is that of its subformat. */
  tag: number;
  channels: number;
  rate: number;
  bits: number;
  start: number;
  bytes: number;
}

const EXTENSIBLE = 0xfffe;
const LONGEST_FORMAT = 1024;
const MOST_CHUNKS = 10_000;
/** In RF64, and from a recorder that wrote to a pipe, it stands for a size that is not given here. */
const NO_SIZE = 0xffffffff;

/** Reads only the headers of a file that starts as a WAV does. Undefined where they are damaged. */
export function wavLayout(source: ByteSource): WavLayout | undefined {
  const bytesAt = (at: number, length: number) =>
    Buffer.from(source.read(at, Math.min(length, source.size - at)));
  let format: Buffer | undefined;
  let data: { start: number; bytes: number } | undefined;
  for (let at = 12, count = 0; at + 8 <= source.size && !(format && data) && count < MOST_CHUNKS; count++) {
    const head = bytesAt(at, 8);
    const [id, size, start] = [head.toString("latin1", 0, 4), head.readUInt32LE(4), at + 8];
    if (id === "fmt ") format = bytesAt(start, Math.min(size, LONGEST_FORMAT));
    if (id === "data") {
      // A recorder that wrote to a pipe, or was killed, leaves a size of zero or one that is too large.
      const unsized = size === NO_SIZE || (size === 0 && bytesAt(4, 4).readUInt32LE() + 8 !== source.size);
      data = { start, bytes: Math.min(unsized ? Number.POSITIVE_INFINITY : size, source.size - start) };
    }
    at = start + size + (size % 2);
  }
  if (!format || format.length < 16 || !data) return undefined;
  const tag = format.readUInt16LE(format.readUInt16LE(0) === EXTENSIBLE && format.length >= 26 ? 24 : 0);
  const [channels, rate, bits] = [format.readUInt16LE(2), format.readUInt32LE(4), format.readUInt16LE(14)];
  return { format, tag, channels, rate, bits, ...data };
}
