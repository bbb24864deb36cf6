import type { Candidate, CitationMetadata, GroundingChunk, Segment } from "@google/genai";
import type { Citation } from "../../shared/interactions/citations.ts";

/** The Gemini API calls the list `citationSources`, and Vertex AI `citations`. */
type Recitations = CitationMetadata & { citationSources?: CitationMetadata["citations"] };

function sourceOf(chunk: GroundingChunk | undefined): Citation[] {
  const source = chunk?.web ?? chunk?.maps ?? chunk?.retrievedContext;
  return source?.uri || source?.title ? [{ url: source.uri, title: source.title }] : [];
}

/** Offsets count from the start of the part that the segment names. Where it quotes its text, that decides. */
function spanOf(answer: Buffer, segment: Segment, partStarts: readonly number[]): [number, number] {
  const { startIndex = 0, endIndex = 0, partIndex = 0, text } = segment;
  const shift = partStarts[partIndex] ?? 0;
  const start = text
    ? [shift + startIndex, shift, 0].map((from) => answer.indexOf(text, from)).find((at) => at >= 0)
    : undefined;
  return text && start !== undefined
    ? [start, start + Buffer.byteLength(text)]
    : [shift + startIndex, shift + endIndex];
}

/** What a generateContent reply cites. A stream's chunks each add to one list of sources. */
export function groundedCitations(
  text: string,
  candidates: readonly Candidate[],
  partStarts: readonly number[],
): Citation[] {
  const answer = Buffer.from(text);
  const chunks = candidates.flatMap(({ groundingMetadata }) => groundingMetadata?.groundingChunks ?? []);
  const supported = candidates
    .flatMap(({ groundingMetadata }) => groundingMetadata?.groundingSupports ?? [])
    .flatMap(({ segment = {}, groundingChunkIndices = [] }) =>
      groundingChunkIndices
        .flatMap((index) => sourceOf(chunks[index]))
        .map((source) => ({ ...source, span: spanOf(answer, segment, partStarts) })),
    );
  const recited = candidates
    .map(({ citationMetadata }): Recitations => citationMetadata ?? {})
    .flatMap(({ citations, citationSources }) => citations ?? citationSources ?? [])
    .filter(({ uri, title }) => uri || title)
    .map((source) => ({ url: source.uri, title: source.title, span: spanOf(answer, source, []) }));
  return [...supported, ...recited, ...chunks.flatMap(sourceOf)];
}
