import type { Candidate, Part as WirePart } from "@google/genai";
import type { Citation } from "../../shared/interactions/citations.ts";
import { paragraphBreak } from "../../shared/interactions/steps.ts";
import type { ReplyEvent } from "../events.ts";
import type { Checkpoint } from "./api-adapter.ts";
import { groundedCitations } from "./grounding.ts";
import { PartAssembler } from "./part-assembler.ts";

function eventOf(part: WirePart): ReplyEvent | undefined {
  const { text, thought, executableCode, codeExecutionResult, inlineData, fileData } = part;
  if (text) return { type: thought ? "thought" : "text", text };
  if (executableCode) {
    return {
      type: "code",
      language: executableCode.language?.toLowerCase(),
      code: executableCode.code ?? "",
    };
  }
  if (codeExecutionResult) {
    const { output = "", outcome } = codeExecutionResult;
    return { type: "codeResult", output, failed: outcome !== "OUTCOME_OK" };
  }
  if (fileData?.fileUri && !thought)
    return { type: "medium", mimeType: fileData.mimeType, uri: fileData.fileUri };
  if (!inlineData?.data || thought) return undefined;
  return { type: "medium", mimeType: inlineData.mimeType, data: inlineData.data };
}

function* lookupsOf({ groundingMetadata, urlContextMetadata }: Candidate): Generator<ReplyEvent> {
  const queries = groundingMetadata?.webSearchQueries;
  if (queries?.length) yield { type: "search", queries };
  for (const { retrievedUrl, urlRetrievalStatus } of urlContextMetadata?.urlMetadata ?? []) {
    const status = urlRetrievalStatus?.replace("URL_RETRIEVAL_STATUS_", "").toLowerCase();
    yield { type: "url", url: retrievedUrl, status };
  }
}

/** Reads one generateContent reply, streamed or whole, into events and the parts of the model's turn. */
export class CandidateReader {
  readonly turn = new PartAssembler();
  checkpoint: Checkpoint<WirePart[]> | undefined;
  private readonly candidates: Candidate[] = [];
  private text = "";
  private bytes = 0;
  private gap = "";
  /** Where in the text each part begins, in bytes. A stream spreads one part over many chunks. */
  private readonly partStarts: number[] = [];
  private last: WirePart | undefined;

  /** `earlier` is what the requests before this one brought of the same reply. */
  constructor(earlier: readonly WirePart[] = []) {
    for (const part of earlier) this.turn.add(part);
  }

  get finished(): boolean {
    return this.candidates.some(({ finishReason }) => finishReason);
  }

  get citations(): Citation[] {
    return groundedCitations(this.text, this.candidates, this.partStarts);
  }

  *add(candidate: Candidate): Generator<ReplyEvent> {
    this.candidates.push(candidate);
    for (const [index, part] of (candidate.content?.parts ?? []).entries())
      yield* this.part(part, index === 0);
    yield* lookupsOf(candidate);
    const token = candidate.continuationToken;
    if (token)
      this.checkpoint = {
        token,
        output: structuredClone(this.turn.parts),
        text: this.text,
        overtaken: false,
      };
  }

  private *part(part: WirePart, opensChunk: boolean): Generator<ReplyEvent> {
    const { last } = this;
    const isText = part.text !== undefined && last?.text !== undefined && !last.thought === !part.thought;
    const event = eventOf(part);
    this.turn.add(part);
    this.last = part;
    if (!(opensChunk && isText)) this.partStarts.push(this.bytes + this.gap.length);
    if (this.checkpoint && (event || part.functionCall)) this.checkpoint.overtaken = true;
    if (event?.type === "text") {
      event.text = this.gap + event.text;
      this.text += event.text;
      this.bytes += Buffer.byteLength(event.text);
      this.gap = "";
    } else if (event?.type === "code") this.gap = paragraphBreak(this.text);
    if (event) yield event;
  }
}
