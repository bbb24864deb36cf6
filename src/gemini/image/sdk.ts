// The web build leaves out the auth library and `ws`, which would cost more than the rest of a call.
import { type GenerateContentParameters, GoogleGenAI } from "@google/genai/web";
import { type ModelTransport, type Transport, unreadableReply } from "../client/transport.ts";
import { type ExtraBody, withExtraBody } from "../shared/extra-body.ts";

/** The transport signs each request itself, but the SDK will not start without a key. */
const STAND_IN_KEY = "unused";

/** Failures are thrown here, already classified. The SDK never sees a status, so it never retries. */
async function fetchThrough(
  transport: Transport,
  url: string,
  { method, headers, body }: RequestInit = {},
  extra?: ExtraBody,
): Promise<Response> {
  const passed = [...new Headers(headers)].filter(([name]) => name !== "x-goog-api-key");
  const reply = await transport.send({
    method,
    path: url,
    headers: Object.fromEntries(passed),
    payload: extra ? JSON.stringify(withExtraBody(JSON.parse(String(body)), extra)) : String(body),
  });
  return new Response(await reply.text(), { status: reply.status, headers: reply.headers });
}

class TransportClient extends GoogleGenAI {
  constructor(transport: Transport, extra: ExtraBody | undefined) {
    const { kind, endpoint, apiVersion, project, location } = transport.backend;
    super({
      vertexai: kind === "vertex",
      apiKey: STAND_IN_KEY,
      apiVersion,
      httpOptions: {
        baseUrl: endpoint,
        fetch: (url, init) => fetchThrough(transport, String(url), init, extra),
      },
    });
    // The web build refuses these as options, only because it cannot sign in to a project.
    Object.assign(this.apiClient.clientOptions, { project: project?.value, location: location?.value });
  }
}

export type ContentRequest = Omit<GenerateContentParameters, "model">;

/** One request through `transport`. Left to itself, the SDK continues a cut-off reply with further paid ones. */
export async function generateContent(
  transport: ModelTransport,
  { contents, config }: ContentRequest,
  extra?: ExtraBody,
) {
  const request = { model: transport.model, contents, config: { ...config, automaticContinuation: false } };
  try {
    return transport.noted(await new TransportClient(transport, extra).models.generateContent(request));
  } catch (error) {
    throw error instanceof SyntaxError ? unreadableReply(error) : error;
  }
}
