/** Of the sinc on each side. More would sharpen the filter's edge, and cost time in proportion. */
const ZERO_CROSSINGS = 12;
/** The share of the lower Nyquist frequency that is kept, which leaves the filter room to fall. */
const PASSBAND = 0.9;
/** Positions between two input samples that get a filter of their own. */
const PHASES = 512;

/** A Blackman-windowed sinc centred `offset` past its middle tap, scaled to leave the level alone. */
function lowPass(cutoff: number, reach: number, offset: number): Float32Array {
  const taps = Float32Array.from({ length: 2 * reach }, (_, index) => {
    const angle = Math.PI * (index - reach + 1 - offset);
    const window = 0.42 + 0.5 * Math.cos(angle / reach) + 0.08 * Math.cos((2 * angle) / reach);
    return angle === 0 ? cutoff : (window * Math.sin(angle * cutoff)) / angle;
  });
  const gain = taps.reduce((sum, tap) => sum + tap);
  return taps.map((tap) => tap / gain);
}

/** The same sound at another rate. Tones too high for that rate are removed, not folded into speech. */
export function resample(samples: Float32Array, from: number, to: number): Float32Array {
  if (from === to) return samples;
  const cutoff = PASSBAND * Math.min(1, to / from);
  const reach = Math.ceil(ZERO_CROSSINGS / cutoff);
  const filters: Float32Array[] = [];
  const result = new Float32Array(Math.round((samples.length * to) / from));
  for (let index = 0; index < result.length; index++) {
    const position = (index * from) / to;
    const phase = Math.floor((position % 1) * PHASES);
    filters[phase] ??= lowPass(cutoff, reach, phase / PHASES);
    const taps = filters[phase];
    const first = Math.floor(position) - reach + 1;
    const end = Math.min(taps.length, samples.length - first);
    let sum = 0;
    for (let tap = Math.max(0, -first); tap < end; tap++)
      sum += (taps[tap] ?? 0) * (samples[first + tap] ?? 0);
    result[index] = sum;
  }
  return result;
}
