import { OutputFile } from "../../../base/files/output-file.ts";
import { type Audio, OUTPUT_RATE, secondsOf } from "./pcm.ts";
import { wavHeader } from "./wav-header.ts";

/** A mono 16-bit WAV file that grows on disk, and appears under its name once finished. */
export class WavWriter {
  private readonly file: OutputFile;
  private bytes = 0;
  private sealed = false;
  private rate = OUTPUT_RATE;

  constructor(path: string, force: boolean) {
    this.file = new OutputFile(path, { force });
    this.file.write(wavHeader(0, this.rate));
  }

  get path(): string {
    return this.file.path;
  }

  get isEmpty(): boolean {
    return this.bytes === 0;
  }

  append({ pcm, rate }: Audio): void {
    this.file.write(pcm);
    this.bytes += pcm.length;
    this.rate = rate;
  }

  /** May be tried again under another name. */
  finish(out = this.path): { out: string; seconds: number } {
    if (!this.sealed) this.file.rewriteStart(wavHeader(this.bytes, this.rate));
    this.sealed = true;
    this.file.commit(out);
    return { out, seconds: Number(secondsOf(this.bytes, this.rate).toFixed(3)) };
  }
}
