/** One claim and where it comes from, on either API. */
export interface Citation {
  url?: string | undefined;
  title?: string | undefined;
  /** Start and end in the answer, in UTF-8 bytes as Google counts them. */
  span?: [number, number];
}

export interface Source {
  url: string | undefined;
  title: string | undefined;
  /** Start and end of each passage it supports, in code points: what `text[start:end]` takes in jq or Python. */
  spans: [number, number][];
}

/** Citations by source, in order of first use. Search URLs are long, and one may be cited dozens of times. */
export function sourcesOf(text: string, citations: readonly Citation[]): Source[] {
  const bytes = Buffer.from(text);
  const codePoints = (end: number) =>
    bytes.subarray(0, end).reduce((count, byte) => count + ((byte & 0xc0) === 0x80 ? 0 : 1), 0);
  const sources = new Map<string | undefined, Source>();
  for (const { url, title, span } of citations) {
    const source = sources.get(url ?? title) ?? { url, title, spans: [] };
    sources.set(url ?? title, source);
    if (!span) continue;
    const [start, end] = [codePoints(span[0]), codePoints(span[1])];
    if (!source.spans.some(([from, to]) => from === start && to === end)) source.spans.push([start, end]);
  }
  return [...sources.values()];
}
