import type { UploadSource } from "../shared/files/upload.ts";

export interface VideoFacts {
  seconds?: number;
  width?: number;
  height?: number;
}

/** The headers come first or last, so a file with more boxes than this is not an ordinary one. */
const MOST_BOXES = 10_000;
const LONGEST_HEADER = 104;

/** The length and the frame size that an MP4 or QuickTime file states. Empty for any other file. */
export function mp4Facts({ size, read }: Pick<UploadSource, "size" | "read">): VideoFacts {
  const facts: VideoFacts = {};
  for (let offset = 0, count = 0; offset < size && count < MOST_BOXES; count++) {
    const box = Buffer.alloc(LONGEST_HEADER);
    box.set(read(offset, Math.min(LONGEST_HEADER, size - offset)));
    const type = box.toString("latin1", 4, 8);
    const isLong = box.readUInt32BE() === 1;
    const length = isLong ? Number(box.readBigUInt64BE(8)) : box.readUInt32BE();
    if (length < 8) break;
    // Version 1 of a header has its times in 64 bits.
    const isWide = box[8] === 1;
    if (type === "mvhd") {
      const ticks = isWide ? Number(box.readBigUInt64BE(32)) : box.readUInt32BE(24);
      const ticksPerSecond = box.readUInt32BE(isWide ? 28 : 20);
      const isKnown = ticks > 0 && ticks < 0xffffffff && ticksPerSecond > 0;
      if (isKnown) facts.seconds = Math.round((ticks / ticksPerSecond) * 1000) / 1000;
    }
    const width = box.readUInt16BE(isWide ? 96 : 84);
    if (type === "tkhd" && width > 0)
      Object.assign(facts, { width, height: box.readUInt16BE(isWide ? 100 : 88) });
    offset += type === "moov" || type === "trak" ? (isLong ? 16 : 8) : length;
  }
  return facts;
}
