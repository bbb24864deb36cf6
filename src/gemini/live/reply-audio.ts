import { Exit, messageOf, QuiverError } from "../../base/error.ts";
import type { Runtime } from "../../state/runtime.ts";
import { type Audio, secondsOf } from "../shared/audio/pcm.ts";
import type { WavWriter } from "../shared/audio/wav-writer.ts";

/** How many numbered names are tried for a file whose own was taken meanwhile. */
const MOST_NAMES = 100;

/** The spoken replies on their way to `--out`. Whatever that file cannot take is saved in another. */
export class ReplyAudio {
  private readonly runtime: Runtime;
  private readonly wav: WavWriter;
  private readonly stem: string;
  private readonly unwritten: Audio[] = [];
  private failure: unknown;

  constructor(runtime: Runtime, wav: WavWriter) {
    this.runtime = runtime;
    this.wav = wav;
    this.stem = wav.path.replace(/\.wave?$/i, "");
  }

  get isEmpty(): boolean {
    return this.wav.isEmpty && this.unwritten.length === 0;
  }

  append(audio: Audio): void {
    try {
      if (this.failure === undefined) this.wav.append(audio);
    } catch (error) {
      this.failure = error;
    }
    if (this.failure !== undefined) this.unwritten.push(audio);
  }

  /** Saves speech beside the file, as `NAME-suffix.wav`, or wherever there is room. Returns the path. */
  async saveApart(speech: Audio[], suffix: string): Promise<string> {
    const { saveMedia } = await import("../shared/media-file.ts");
    const pcm = Buffer.concat(speech.map((piece) => piece.pcm));
    const format = { mimeType: "audio/pcm", sampleRate: speech[0]?.rate };
    return (await saveMedia(this.runtime, pcm, `${this.stem}-${suffix}.wav`, format)).path;
  }

  /** A record for each file that holds speech, in order. */
  async *finish(): AsyncGenerator<{ out: string; seconds: number }> {
    const { unwritten, wav } = this;
    if (!wav.isEmpty || unwritten.length === 0) yield this.commit();
    if (unwritten.length === 0) return;
    const out = await this.saveApart(unwritten, "rest");
    const seconds = unwritten.reduce((sum, { pcm, rate }) => sum + secondsOf(pcm.length, rate), 0);
    yield { out, seconds: Number(seconds.toFixed(3)) };
    throw new QuiverError({
      exit: Exit.partial,
      code: "OUTPUT_NOT_SAVED",
      message: `${wav.path} could not take all the speech: ${messageOf(this.failure)}`,
      hint: `Nothing is lost, so do not ask for it again. The rest is in ${out}.`,
    });
  }

  private commit(): { out: string; seconds: number } {
    for (let number = 1; ; number++) {
      try {
        const saved = this.wav.finish(number === 1 ? undefined : `${this.stem}-${number}.wav`);
        if (number > 1) this.runtime.notice(`Saved as ${saved.out}, since ${this.wav.path} exists.`);
        return saved;
      } catch (error) {
        if (number === MOST_NAMES || !(error instanceof QuiverError && error.code === "FILE_EXISTS"))
          throw error;
      }
    }
  }
}
