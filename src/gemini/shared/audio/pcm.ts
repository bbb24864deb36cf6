/** The Live API speaks 16-bit little-endian mono PCM, at these rates. */
export const INPUT_RATE = 16_000;
export const OUTPUT_RATE = 24_000;
export const SAMPLE_BYTES = 2;

/** The rates that a user's audio may have. */
export const LOWEST_RATE = 4_000;
export const HIGHEST_RATE = 384_000;

export interface Audio {
  pcm: Buffer;
  rate: number;
}

export function secondsOf(bytes: number, rate: number): number {
  return bytes / SAMPLE_BYTES / rate;
}

/** Pieces of at most `seconds` each, which share the audio's memory. */
export function* slices({ pcm, rate }: Audio, seconds: number): Generator<Audio> {
  const size = Math.ceil(rate * seconds) * SAMPLE_BYTES;
  for (let at = 0; at < pcm.length; at += size) yield { pcm: pcm.subarray(at, at + size), rate };
}

/** Samples from -1 to 1 as PCM. Anything louder is clipped. */
export function toPcm(samples: Float32Array): Buffer {
  const pcm = Buffer.allocUnsafe(samples.length * SAMPLE_BYTES);
  samples.forEach((sample, index) => {
    pcm.writeInt16LE(Math.max(-32768, Math.min(32767, Math.round(sample * 32768))), index * SAMPLE_BYTES);
  });
  return pcm;
}

/** Rejoins the samples that a pipe or a frame cut in two. */
export class SampleAligner {
  private half: Buffer | undefined;

  whole(bytes: Buffer): Buffer {
    const joined = this.half ? Buffer.concat([this.half, bytes]) : bytes;
    const end = joined.length - (joined.length % SAMPLE_BYTES);
    this.half = end < joined.length ? joined.subarray(end) : undefined;
    return joined.subarray(0, end);
  }
}
