import { HIGHEST_RATE, LOWEST_RATE } from "../../shared/audio/pcm.ts";
import { wavHeader } from "../../shared/audio/wav-header.ts";
import { type ByteSource, type WavLayout, wavLayout } from "../../shared/audio/wav-layout.ts";
import { isWav, sampleReader } from "../../shared/audio/wav-reader.ts";

/** A cut falls in the quietest stretch of this length, within so many seconds before the limit. */
const QUIET_SECONDS = 0.4;
const SEARCH_SECONDS = 60;
const STEPS_IN_QUIET = 8;
/** Samples a second that are enough to tell speech from silence. */
const PROBE_RATE = 8000;

/** An uncompressed WAV file, which can be cut between any two frames without being loaded. */
export class WavFile {
  readonly rate: number;
  readonly frames: number;
  readonly frameBytes: number;
  private readonly source: ByteSource;
  private readonly layout: WavLayout;

  static open(source: ByteSource): WavFile | undefined {
    const layout = isWav(Buffer.from(source.read(0, Math.min(12, source.size)))) && wavLayout(source);
    if (!layout || !sampleReader(layout) || layout.channels === 0) return undefined;
    return layout.rate < LOWEST_RATE || layout.rate > HIGHEST_RATE ? undefined : new WavFile(source, layout);
  }

  private constructor(source: ByteSource, layout: WavLayout) {
    this.source = source;
    this.layout = layout;
    this.rate = layout.rate;
    this.frameBytes = Math.ceil(layout.bits / 8) * layout.channels;
    this.frames = Math.floor(layout.bytes / this.frameBytes);
  }

  /** Ranges of frames that cover the file, each of at most `seconds`, and each ending in a silence. */
  cut(seconds: number): [from: number, to: number][] {
    const most = Math.floor(seconds * this.rate);
    const reach = Math.floor(Math.min(SEARCH_SECONDS * this.rate, most / 4));
    const ranges: [number, number][] = [];
    for (let from = 0; from < this.frames; ) {
      const to = from + most >= this.frames ? this.frames : this.quietest(from + most - reach, from + most);
      ranges.push([from, to]);
      from = to;
    }
    return ranges;
  }

  /** A range of frames as a WAV file of its own, with true sizes in its header. */
  slice(from: number, to: number): ByteSource {
    const { format, start } = this.layout;
    const bytes = (to - from) * this.frameBytes;
    const plain = wavHeader(bytes, this.rate);
    const header = Buffer.concat([
      plain.subarray(0, 20),
      format,
      Buffer.alloc(format.length % 2),
      plain.subarray(36),
    ]);
    header.writeUInt32LE(header.length - 8 + bytes, 4);
    header.writeUInt32LE(format.length, 16);
    const read = (offset: number, length: number) => {
      const head = header.subarray(offset, offset + length);
      const at = start + from * this.frameBytes + Math.max(0, offset - header.length);
      const samples = this.source.read(at, length - head.length);
      return head.length > 0 ? Buffer.concat([head, samples]) : samples;
    };
    return { size: header.length + bytes, read };
  }

  /** The middle of the quietest stretch between two frames. Of equally quiet ones, the last. */
  private quietest(from: number, to: number): number {
    const step = Math.ceil((this.rate * QUIET_SECONDS) / STEPS_IN_QUIET);
    const levels: number[] = [];
    let best = { level: Number.POSITIVE_INFINITY, frame: to };
    for (let at = from; at + step <= to; at += step) {
      if (levels.push(this.energy(at, step)) < STEPS_IN_QUIET) continue;
      const level = levels.slice(-STEPS_IN_QUIET).reduce((sum, energy) => sum + energy);
      if (level <= best.level) best = { level, frame: at + step - (step * STEPS_IN_QUIET) / 2 };
    }
    return best.frame;
  }

  private energy(from: number, frames: number): number {
    const { start, channels } = this.layout;
    const bytes = Buffer.from(this.source.read(start + from * this.frameBytes, frames * this.frameBytes));
    const read = sampleReader(this.layout);
    const stride = Math.ceil(this.rate / PROBE_RATE) * this.frameBytes;
    let sum = 0;
    for (let at = 0; read && at < bytes.length; at += stride) {
      for (let channel = 0; channel < channels; channel++)
        sum += read(bytes, at + (channel * this.frameBytes) / channels) ** 2;
    }
    return sum;
  }
}
