import type { Content, Part } from "@google/genai";
import type { QuiverError } from "../../base/error.ts";
import { finishError } from "../client/finish-reasons.ts";
import type { ModelTransport } from "../client/transport.ts";
import { withExtraBody } from "../shared/extra-body.ts";
import { webSources } from "../shared/image-reply.ts";
import type { Citation } from "../shared/interactions/citations.ts";
import { endingError, readInteraction } from "../shared/interactions/interaction.ts";
import { answerOf, type Step } from "../shared/interactions/steps.ts";
import { interactionContent } from "../shared/parts.ts";
import { type ImageRequest, requestConfig } from "./request.ts";
import { generateContent } from "./sdk.ts";

/** What one request brought, on either API. */
export interface Segment {
  parts: Part[];
  citations: Citation[];
  /** Why it is not a whole reply. */
  stopped: QuiverError | undefined;
  /** Goes on with a reply that reached the limit of one request. */
  token: string | undefined;
  /** Set where Google has stored it. */
  id?: string;
}

async function generateSegment(
  transport: ModelTransport,
  request: ImageRequest,
  contents: Content[],
  continuationToken: string | undefined,
): Promise<Segment> {
  // The SDK rebuilds each part from the fields it knows. Its `extraBody` puts the model's turns back as they came.
  const httpOptions = contents.length > 1 ? { extraBody: { contents } } : undefined;
  const sent = {
    contents: contents.slice(-1),
    config: { ...requestConfig(request), continuationToken, httpOptions },
  };
  const reply = await generateContent(transport, sent, request.extraBody);
  const [candidate = {}] = reply.candidates ?? [];
  const stopped = finishError(reply);
  const token = stopped?.code === "CONTINUATION" ? candidate.continuationToken : undefined;
  return { parts: candidate.content?.parts ?? [], citations: webSources(candidate), stopped, token };
}

function partsOf(step: Step): Part[] {
  const thought = step.type === "thought";
  const content = thought ? step.summary : step.type === "model_output" ? step.content : [];
  return (content ?? []).map((item) =>
    item.type === "text"
      ? { text: item.text, thought }
      : { inlineData: { mimeType: item.mime_type, data: item.data }, thought },
  );
}

async function interactionSegment(
  transport: ModelTransport,
  { previous, aspect, size, search, extraBody }: ImageRequest,
  contents: Content[],
  before: Segment | undefined,
): Promise<Segment> {
  const content = (contents.at(-1)?.parts ?? []).map(({ text = "", inlineData }) =>
    interactionContent(
      inlineData ? { mimeType: inlineData.mimeType ?? "", data: inlineData.data ?? "" } : { text },
    ),
  );
  const body = {
    model: transport.model,
    input: before ? undefined : [...(previous?.steps ?? []), { type: "user_input", content }],
    previous_interaction_id: before?.id ?? previous?.id,
    continuation_token: before?.token,
    store: true,
    tools: search ? [{ type: "google_search" }] : undefined,
    response_format: { type: "image", aspect_ratio: aspect, image_size: size },
  };
  const reply = readInteraction(
    await transport.json({ path: "interactions", body: withExtraBody(body, extraBody) }),
  );
  const sources = new Map(answerOf(reply.steps).citations.map(({ url, title }) => [url, { url, title }]));
  return {
    parts: (reply.steps ?? []).flatMap(partsOf),
    citations: [...sources.values()],
    stopped: endingError(reply),
    token: reply.status === "requires_continuation" ? reply.continuation_token : undefined,
    id: reply.id,
  };
}

/** One request. `before` is the one that it goes on from. Only the Interactions API can follow a stored interaction. */
export function requestSegment(
  transport: ModelTransport,
  request: ImageRequest,
  contents: Content[],
  before: Segment | undefined,
): Promise<Segment> {
  if (request.previous) return interactionSegment(transport, request, contents, before);
  return generateSegment(transport, request, contents, before?.token);
}
