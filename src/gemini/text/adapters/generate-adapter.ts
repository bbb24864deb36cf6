import type { Candidate, GenerateContentResponse, Part as WirePart } from "@google/genai";
import type { QuiverError } from "../../../base/error.ts";
import { finishError } from "../../client/finish-reasons.ts";
import { cutOffError } from "../../client/sse.ts";
import type { ModelTransport } from "../../client/transport.ts";
import { paragraphBreak } from "../../shared/interactions/steps.ts";
import type { Call, ReplyEvent } from "../events.ts";
import type { Part, RequestSettings } from "../request.ts";
import { type ApiAdapter, countsAsTurn, type GenerateHistory, type Reply } from "./api-adapter.ts";
import { generateRequest, userContent } from "./generate-request.ts";
import { groundedCitations } from "./grounding.ts";
import { PartAssembler } from "./part-assembler.ts";

function eventOf(part: WirePart): ReplyEvent | undefined {
  const { text, thought, executableCode, codeExecutionResult, inlineData } = part;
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

async function* chunksOf(
  transport: ModelTransport,
  body: object,
  stream: boolean,
): AsyncGenerator<GenerateContentResponse> {
  if (stream)
    yield* transport.events({
      path: `${transport.modelName}:streamGenerateContent`,
      query: { alt: "sse" },
      body,
    });
  else yield await transport.json({ path: `${transport.modelName}:generateContent`, body });
}

export class GenerateAdapter implements ApiAdapter {
  readonly history: GenerateHistory;

  constructor(history: GenerateHistory) {
    this.history = history;
  }

  say(parts: Part[]): void {
    this.history.contents.push(userContent(parts));
  }

  recall(text: string): void {
    this.history.contents.push({ role: "model", parts: [{ text }] });
  }

  /** One turn answers all the calls of one turn, in their order. An id goes back only if the model gave it. */
  answer(calls: Call[]): void {
    const asked = this.history.contents.at(-1)?.parts?.map(({ functionCall }) => functionCall?.id);
    const parts = calls.map(({ id, name, output, error }) => ({
      functionResponse: { id: asked?.includes(id) ? id : undefined, name, response: { output, error } },
    }));
    this.history.contents.push({ role: "user", parts });
  }

  async *ask(transport: ModelTransport, settings: RequestSettings, stream: boolean, reply: Reply) {
    const { contents } = this.history;
    const turn = new PartAssembler();
    const candidates: Candidate[] = [];
    let error: QuiverError | undefined;
    let text = "";
    let gap = "";
    const body = generateRequest(contents, settings, transport.backend.kind);
    for await (const chunk of chunksOf(transport, body, stream)) {
      const [candidate = {}] = chunk.candidates ?? [];
      candidates.push(candidate);
      reply.id = chunk.responseId ?? reply.id;
      error ??= finishError(chunk);
      for (const part of candidate.content?.parts ?? []) {
        turn.add(part);
        const event = eventOf(part);
        if (event?.type === "text") {
          event.text = gap + event.text;
          text += event.text;
          gap = "";
        } else if (event?.type === "code") gap = paragraphBreak(text);
        if (event) yield event;
      }
      yield* lookupsOf(candidate);
    }
    if (!error && !candidates.some(({ finishReason }) => finishReason)) throw cutOffError();

    reply.citations = groundedCitations(text, candidates);
    reply.kept = countsAsTurn(error, text, turn.calls.length);
    const earlier = contents.flatMap(({ parts = [] }) => parts.filter((part) => part.functionCall)).length;
    if (reply.kept && turn.parts.length > 0) contents.push({ role: "model", parts: turn.parts });
    if (error) throw error;
    reply.calls = turn.calls.map(({ id, name = "", args = {} }, index) => ({
      id: id ?? `call_${earlier + index + 1}`,
      name,
      arguments: args,
    }));
  }
}
