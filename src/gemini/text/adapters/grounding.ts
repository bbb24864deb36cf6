import type { Candidate, CitationMetadata, GroundingChunk, Segment } from "@google/genai";
import type { Citation } from "../../shared/interactions/citations.ts";

/** The Gemini API calls the list `citationSources`, and Vertex AI `citations`. */
type Recitations = CitationMetadata & { citationSources?: CitationMetadata["citations"] };

function sourceOf(chunk: GroundingChunk | undefined): Citation[] {
  const source = chunk?.web ?? chunk?.maps ?? chunk?.retrievedContext;
  return source?.uri || source?.title ? [{ url: source.uri, title: source.title }] : [];
}

/** Offsets count from the start of one part, so where a segment quotes its text, that decides. */
function spanOf(answer: Buffer, { startIndex = 0, endIndex = 0, text }: Segment): [number, number] {
  const start = text
    ? [answer.indexOf(text, startIndex), answer.indexOf(text)].find((at) => at >= 0)
    : undefined;
  return text && start !== undefined ? [start, start + Buffer.byteLength(text)] : [startIndex, endIndex];
}

/** What a generateContent reply cites. A stream's chunks each add to one list of sources. */
export function groundedCitations(text: string, candidates: readonly Candidate[]): Citation[] {
  const answer = Buffer.from(text);
  const chunks = candidates.flatMap(({ groundingMetadata }) => groundingMetadata?.groundingChunks ?? []);
  const supported = candidates
    .flatMap(({ groundingMetadata }) => groundingMetadata?.groundingSupports ?? [])
    .flatMap(({ segment = {}, groundingChunkIndices = [] }) =>
      groundingChunkIndices
        .flatMap((index) => sourceOf(chunks[index]))
        .map((source) => ({ ...source, span: spanOf(answer, segment) })),
    );
  const recited = candidates
    .map(({ citationMetadata }): Recitations => citationMetadata ?? {})
    .flatMap(({ citations, citationSources }) => citations ?? citationSources ?? [])
    .filter(({ uri, title }) => uri || title)
    .map((source) => ({ url: source.uri, title: source.title, span: spanOf(answer, source) }));
  return [...supported, ...recited, ...chunks.flatMap(sourceOf)];
}
