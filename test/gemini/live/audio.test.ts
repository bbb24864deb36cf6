import { array, assert, constantFrom, integer, nat, property, tuple, uint8Array } from "fast-check";
import { describe, expect, it } from "vitest";
import wavefile from "wavefile";
import { QuiverError } from "../../../src/base/error.ts";
import { SampleAligner } from "../../../src/gemini/shared/audio/pcm.ts";
import { decodeWav } from "../../../src/gemini/shared/audio/wav-reader.ts";
import { wavOf } from "../../gen-live/fake-live.ts";

const tone = (hertz, rate, seconds = 0.1) =>
  Array.from(
    { length: Math.round(rate * seconds) },
    (_, index) => 0.5 * Math.sin((2 * Math.PI * hertz * index) / rate),
  );

function decoded(bytes) {
  const { pcm } = decodeWav(bytes, "a.wav");
  return Array.from({ length: pcm.length / 2 }, (_, index) => pcm.readInt16LE(2 * index));
}

/** The largest difference from the expected wave, as a share of full scale, away from the ends. */
function worstError(samples, expected) {
  return Math.max(
    ...expected.map((value, index) => Math.abs(samples[index] / 32768 - value)).slice(100, -100),
  );
}

const SCALES = {
  8: (value) => Math.round(value * 128 + 128),
  16: (value) => Math.round(value * 2 ** 15),
  24: (value) => Math.round(value * 2 ** 23),
  32: (value) => Math.round(value * 2 ** 31),
  "32f": (value) => value,
  64: (value) => value,
};

describe("a WAV file", () => {
  it("holds the same tone at 16 kHz, whatever its rate, depth and channels", () => {
    const rates = constantFrom(8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 192000);
    const depths = constantFrom(...Object.keys(SCALES));
    assert(
      property(
        rates,
        depths,
        constantFrom(1, 2, 6),
        integer({ min: 100, max: 2500 }),
        (rate, depth, channels, hertz) => {
          const samples = decoded(
            wavOf(rate, depth, ...Array(channels).fill(tone(hertz, rate).map(SCALES[depth]))),
          );
          expect(Math.abs(samples.length - 1600)).toBeLessThanOrEqual(1);
          expect(worstError(samples, tone(hertz, 16000))).toBeLessThan(depth === "8" ? 0.012 : 0.003);
        },
      ),
      { numRuns: 60 },
    );
  });

  it("loses a tone that 16 kHz cannot hold, and does not fold it down", () => {
    expect(worstError(decoded(wavOf(48000, "32f", tone(11000, 48000))), tone(0, 16000))).toBeLessThan(0.001);
  });

  it("in the API's own format passes bit for bit", () => {
    assert(
      property(array(integer({ min: -32768, max: 32767 }), { minLength: 1 }), (samples) => {
        expect(decoded(wavOf(16000, "16", samples))).toEqual(samples);
      }),
    );
  });

  it("has its channels averaged, and floats past full scale clipped", () => {
    expect(decoded(wavOf(16000, "16", [1000, 0], [0, -400]))).toEqual([500, -200]);
    expect(decoded(wavOf(16000, "32f", [2, -2, Number.NaN]))).toEqual([32767, -32768, 0]);
  });

  it.each([
    ["8m", "fromMuLaw"],
    ["8a", "fromALaw"],
  ])("in the telephone coding %s reads as another decoder reads it", (depth, expand) => {
    const bytes = wavOf(16000, depth, [...Array(256).keys()]);
    const other = new wavefile.WaveFile(bytes);
    other[expand]();
    expect(decoded(bytes).map((sample) => sample + 0)).toEqual([...other.getSamples(true, Int16Array)]);
  });

  it("may be extensible float, with a chunk of odd size before its data and tags after", () => {
    const bytes = Buffer.from(
      "52494646 00000000 57415645 666d7420 28000000 feff 0100 803e0000 00fa0000 0400 2000 1600 2000 04000000 03000000 00001000 800000aa 00389b71 4a554e4b 03000000 010203 00 64617461 04000000 0000003f 4c495354 04000000 494e464f".replaceAll(
        " ",
        "",
      ),
      "hex",
    );
    expect(decoded(bytes)).toEqual([16384]);
  });

  it.each([0, 0x7fffffff, 0xffffffff])(
    "from a recorder that left its sizes at %i is read to the end",
    (size) => {
      const bytes = wavOf(16000, "16", [1, 2, 3]);
      for (const at of [4, 40]) bytes.writeUInt32LE(size, at);
      expect(decoded(bytes)).toEqual([1, 2, 3]);
    },
  );

  it("that is compressed, empty or too long says so", () => {
    const adpcm = wavOf(8000, "16", [1, 2]);
    adpcm.writeUInt16LE(0x11, 20);
    expect(() => decoded(adpcm)).toThrow("compressed");
    expect(() => decoded(wavOf(16000, "16", [1]).subarray(0, 44))).toThrow("no audio");
    const long = Buffer.concat([wavOf(8000, "8", [1, 2]), Buffer.alloc(8000 * 901)]);
    long.writeUInt32LE(0xffffffff, 40);
    expect(() => decoded(long)).toThrow("15 minutes");
  });

  it("that is damaged anywhere is read or refused, and never crashes", () => {
    const whole = wavOf(44100, "24", Array(20).fill(9), Array(20).fill(9));
    assert(
      property(array(tuple(nat(47), nat(255)), { maxLength: 4 }), nat(whole.length), (damage, length) => {
        const bytes = Buffer.from(whole);
        for (const [at, byte] of damage) bytes[at] = byte;
        try {
          expect(decoded(bytes.subarray(0, length)).length).toBeGreaterThan(0);
        } catch (error) {
          expect(error).toBeInstanceOf(QuiverError);
        }
      }),
      { numRuns: 500 },
    );
  });
});

it("PCM cut anywhere comes out as the same bytes in whole samples", () => {
  assert(
    property(array(uint8Array()), (pieces) => {
      const aligner = new SampleAligner();
      const aligned = pieces.map((piece) => aligner.whole(Buffer.from(piece)));
      const all = Buffer.concat(pieces);
      expect(aligned.filter(({ length }) => length % 2)).toEqual([]);
      expect(Buffer.concat(aligned)).toEqual(all.subarray(0, all.length - (all.length % 2)));
    }),
  );
});
