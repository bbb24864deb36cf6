// The web build leaves out the auth library and `ws`, which would cost more than the rest of a call.
import { type GenerateContentParameters, GoogleGenAI } from "@google/genai/web";
import { type Link, type ModelLink, unreadableReply } from "./link.ts";

// The SDK writes notices through the console, some of them to stdout. Nothing of ours uses it.
const silent = () => {};
Object.assign(console, { debug: silent, info: silent, warn: silent });

/** The link signs each request itself, but the SDK will not start without a key. */
const STAND_IN_KEY = "unused";

async function* encodedEvents(events: AsyncIterable<unknown>): AsyncGenerator<Uint8Array> {
  for await (const event of events) yield Buffer.from(`data: ${JSON.stringify(event)}\n\n`);
}

/** Failures are thrown here, already classified. The SDK never sees a status, so it never retries. */
async function fetchThrough(
  link: Link,
  input: string | URL | Request,
  init?: RequestInit,
): Promise<Response> {
  const { url, method, headers } = input instanceof Request ? input : { ...init, url: String(input) };
  const body = input instanceof Request ? await input.text() : init?.body;
  const passed = [...new Headers(headers)].filter(([name]) => name !== "x-goog-api-key");
  const payload = typeof body === "string" ? body : body && (await new Response(body).bytes());
  const reply = await link.send({
    method,
    path: url,
    headers: Object.fromEntries(passed),
    payload: payload || undefined,
  });
  const streams = reply.headers.get("content-type")?.startsWith("text/event-stream");
  const content = streams ? encodedEvents(link.eventsOf(reply)) : (await reply.text()) || null;
  return new Response(content, { status: reply.status, headers: reply.headers });
}

class LinkedClient extends GoogleGenAI {
  constructor(link: Link) {
    const { kind, endpoint, apiVersion, project, location } = link.backend;
    super({
      vertexai: kind === "vertex",
      apiKey: STAND_IN_KEY,
      apiVersion,
      httpOptions: { baseUrl: endpoint, fetch: (input, init) => fetchThrough(link, input, init) },
    });
    // The web build refuses these as options, only because it cannot sign in to a project.
    Object.assign(this.apiClient.clientOptions, { project: project?.value, location: location?.value });
  }
}

/**
 * The SDK, sending through `link`. Left to itself it continues a cut-off reply with further paid requests:
 * use the functions below, and give `interactions.create` `automatic_continuation: false` unless it runs
 * in the background.
 */
export function sdk(link: Link): GoogleGenAI {
  return new LinkedClient(link);
}

export type ContentRequest = Omit<GenerateContentParameters, "model">;

function oneRequest({ model }: ModelLink, { contents, config }: ContentRequest): GenerateContentParameters {
  return { model, contents, config: { ...config, automaticContinuation: false } };
}

export async function generateContent(link: ModelLink, request: ContentRequest) {
  try {
    return link.noted(await sdk(link).models.generateContent(oneRequest(link, request)));
  } catch (error) {
    throw error instanceof SyntaxError ? unreadableReply(error) : error;
  }
}

export async function* streamContent(link: ModelLink, request: ContentRequest) {
  yield* await sdk(link).models.generateContentStream(oneRequest(link, request));
}
