import { OutputFile } from "../../../base/files/output-file.ts";
import { type Audio, OUTPUT_RATE, SAMPLE_BYTES, secondsOf } from "./pcm.ts";

const HEADER_BYTES = 44;

function header(dataBytes: number, rate: number): Buffer {
  const bytes = Buffer.alloc(HEADER_BYTES);
  bytes.write("RIFF");
  bytes.writeUInt32LE(HEADER_BYTES - 8 + dataBytes, 4);
  bytes.write("WAVEfmt ", 8);
  bytes.writeUInt32LE(16, 16);
  bytes.writeUInt16LE(1, 20); // integer PCM
  bytes.writeUInt16LE(1, 22); // channels
  bytes.writeUInt32LE(rate, 24);
  bytes.writeUInt32LE(rate * SAMPLE_BYTES, 28);
  bytes.writeUInt16LE(SAMPLE_BYTES, 32);
  bytes.writeUInt16LE(SAMPLE_BYTES * 8, 34);
  bytes.write("data", 36);
  bytes.writeUInt32LE(dataBytes, 40);
  return bytes;
}

/** A mono 16-bit WAV file that grows on disk, and appears under its name once finished. */
export class WavWriter {
  private readonly file: OutputFile;
  private bytes = 0;
  private rate = OUTPUT_RATE;

  constructor(path: string, force: boolean) {
    this.file = new OutputFile(path, { force });
    this.file.write(header(0, this.rate));
  }

  get isEmpty(): boolean {
    return this.bytes === 0;
  }

  append({ pcm, rate }: Audio): void {
    this.file.write(pcm);
    this.bytes += pcm.length;
    this.rate = rate;
  }

  finish(): { out: string; seconds: number } {
    this.file.rewriteStart(header(this.bytes, this.rate));
    this.file.commit();
    return { out: this.file.path, seconds: Number(secondsOf(this.bytes, this.rate).toFixed(3)) };
  }
}
