import { type QuiverError, usageError, within } from "../../../base/error.ts";
import { inputName, MIB, readChunks, STDIN } from "../../../base/files/input-file.ts";
import { shellWord } from "../../../base/shell.ts";
import { type Audio, HIGHEST_RATE, INPUT_RATE, LOWEST_RATE, toPcm } from "./pcm.ts";
import { resample } from "./resample.ts";
import { type WavLayout, wavLayout } from "./wav-layout.ts";

const LARGEST_FILE = 256 * MIB;
const MAGIC_BYTES = 12;
/** An uncompressed Live session holds no more than this. */
const LONGEST_MINUTES = 15;

type SampleReader = (bytes: Buffer, at: number) => number;

/** G.711, as telephone systems record it. */
function muLaw(byte: number): number {
  const code = ~byte;
  const level = ((((code & 0x0f) << 3) + 0x84) << ((code >> 4) & 7)) - 0x84;
  return code & 0x80 ? -level : level;
}

function aLaw(byte: number): number {
  const code = byte ^ 0x55;
  const segment = (code >> 4) & 7;
  const level = segment === 0 ? ((code & 0x0f) << 4) + 8 : (((code & 0x0f) << 4) + 0x108) << (segment - 1);
  return code & 0x80 ? level : -level;
}

/** By format tag and bytes per sample. A 12- or 20-bit sample fills its container from the top. */
const SAMPLE_READERS: Record<string, SampleReader> = {
  "1/1": (bytes, at) => (bytes.readUInt8(at) - 128) / 2 ** 7,
  "1/2": (bytes, at) => bytes.readInt16LE(at) / 2 ** 15,
  "1/3": (bytes, at) => bytes.readIntLE(at, 3) / 2 ** 23,
  "1/4": (bytes, at) => bytes.readInt32LE(at) / 2 ** 31,
  "3/4": (bytes, at) => bytes.readFloatLE(at),
  "3/8": (bytes, at) => bytes.readDoubleLE(at),
  "6/1": (bytes, at) => aLaw(bytes.readUInt8(at)) / 2 ** 15,
  "7/1": (bytes, at) => muLaw(bytes.readUInt8(at)) / 2 ** 15,
};

function unconvertible(problem: string, path: string): QuiverError {
  const source = path === STDIN ? "FILE" : path.replace(/^(?=-|\w{2,}:)/, "./");
  return usageError(
    problem,
    `Convert it first: ffmpeg -i ${shellWord(source)} -ac 1 -ar ${INPUT_RATE} converted.wav`,
  );
}

export function isWav(bytes: Buffer): boolean {
  return /^(RIFF|RF64|BW64).{4}WAVE/s.test(bytes.toString("latin1", 0, MAGIC_BYTES));
}

/** Reads one sample as a number from -1 to 1. Undefined where the samples are compressed. */
export function sampleReader({ tag, bits }: WavLayout): SampleReader | undefined {
  return SAMPLE_READERS[`${tag}/${Math.ceil(bits / 8)}`];
}

/** The audio of a WAV file as the Live API takes it. `path` is for the hints. */
export function decodeWav(bytes: Buffer, path: string): Audio {
  if (!isWav(bytes)) throw unconvertible("it is not a WAV file", path);
  const layout = wavLayout({ size: bytes.length, read: (at, length) => bytes.subarray(at, at + length) });
  if (!layout) throw unconvertible("its header is damaged or cut short", path);
  const { tag, channels, rate, bits } = layout;
  const data = bytes.subarray(layout.start, layout.start + layout.bytes);
  const width = Math.ceil(bits / 8);
  const read = sampleReader(layout);
  if (!read) throw unconvertible(`its samples are compressed (format ${tag}, ${bits} bits)`, path);
  if (channels === 0 || rate < LOWEST_RATE || rate > HIGHEST_RATE) {
    throw unconvertible(`it claims ${channels} channels at ${rate} Hz`, path);
  }

  const length = Math.floor(data.length / width / channels);
  if (length * INPUT_RATE < rate) throw usageError("it holds no audio", "Record it again.");
  if (length > LONGEST_MINUTES * 60 * rate) {
    const hint = "Split it, or give the whole recording to: gen-text ask";
    throw usageError(`it is longer than the limit of ${LONGEST_MINUTES} minutes`, hint);
  }
  const mono = new Float32Array(length);
  for (let index = 0, at = 0; index < length; index++) {
    let sum = 0;
    for (let channel = 0; channel < channels; channel++, at += width) sum += read(data, at);
    mono[index] = Number.isFinite(sum) ? sum / channels : 0;
  }
  return { pcm: toPcm(resample(mono, rate, INPUT_RATE)), rate: INPUT_RATE };
}

export function readWav(path: string): Audio {
  const chunks: Buffer[] = [];
  let size = 0;
  for (const chunk of readChunks(path, LARGEST_FILE)) {
    chunks.push(chunk);
    size += chunk.length;
    // Its first bytes are enough to refuse what is no WAV file.
    if (size >= MAGIC_BYTES && !isWav(Buffer.concat(chunks.slice(0, MAGIC_BYTES), MAGIC_BYTES))) break;
  }
  return within(inputName(path), () => decodeWav(Buffer.concat(chunks), path));
}
