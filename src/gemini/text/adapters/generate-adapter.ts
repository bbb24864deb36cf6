import type { GenerateContentResponse } from "@google/genai";
import { QuiverError } from "../../../base/error.ts";
import { finishError } from "../../client/finish-reasons.ts";
import { cutOffError } from "../../client/sse.ts";
import type { ModelTransport } from "../../client/transport.ts";
import { withExtraBody } from "../../shared/extra-body.ts";
import type { Call } from "../events.ts";
import type { Part, RequestSettings } from "../request.ts";
import {
  type ApiAdapter,
  countsAsTurn,
  type GenerateHistory,
  leavesToken,
  type Reply,
  stopAt,
} from "./api-adapter.ts";
import { CandidateReader } from "./candidate-reader.ts";
import { generateRequest, userContent } from "./generate-request.ts";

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
    // A call would need its result.
    const begun = this.history.cut?.parts.filter(({ functionCall }) => !functionCall) ?? [];
    if (begun.length > 0) this.history.contents.push({ role: "model", parts: begun });
    this.history.cut = undefined;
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
    const { contents, cut } = this.history;
    const reader = new CandidateReader(cut?.parts);
    const request = {
      ...generateRequest(contents, settings, transport.backend.kind),
      continuationToken: cut?.token,
    };
    let error: QuiverError | undefined;
    try {
      for await (const chunk of chunksOf(transport, withExtraBody(request, settings.extraBody), stream)) {
        reply.id = chunk.responseId ?? reply.id;
        error ??= finishError(chunk);
        yield* reader.add(chunk.candidates?.[0] ?? {});
      }
      if (!reader.finished) error ??= cutOffError();
    } catch (thrown) {
      if (!(thrown instanceof QuiverError)) throw thrown;
      error ??= thrown;
    }
    this.conclude(reader, reply, error);
  }

  private conclude(reader: CandidateReader, reply: Reply, error: QuiverError | undefined): void {
    const { history } = this;
    const { contents, cut } = history;
    const { checkpoint, turn } = reader;
    reply.citations = reader.citations;
    if (error && checkpoint && leavesToken(error)) {
      history.cut = { token: checkpoint.token, parts: checkpoint.output };
      stopAt(reply, checkpoint, error, cut?.token);
      return;
    }
    const said = turn.parts.map(({ text = "", thought }) => (thought ? "" : text)).join("");
    reply.kept = countsAsTurn(error, said, turn.calls.length);
    const earlier = contents.flatMap(({ parts = [] }) => parts.filter((part) => part.functionCall)).length;
    if (reply.kept) history.cut = undefined;
    if (reply.kept && turn.parts.length > 0) contents.push({ role: "model", parts: turn.parts });
    if (error) throw error;
    reply.calls = turn.calls.map(({ id, name = "", args = {} }, index) => ({
      id: id ?? `call_${earlier + index + 1}`,
      name,
      arguments: args,
    }));
  }
}
