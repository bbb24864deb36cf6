import { DryRun } from "../../base/dry-run.ts";
import { Exit, QuiverError } from "../../base/error.ts";
import { isRecord, tryParseJson } from "../../base/json/json.ts";
import { apiError } from "../../google/api-error.ts";
import { type HttpReply, send } from "../../google/http.ts";
import type { Runtime } from "../../state/runtime.ts";
import {
  authHeaders,
  type Backend,
  INTERACTIONS_LOCATIONS,
  lacksInteractions,
  modelName,
  resourceName,
} from "./backend.ts";
import { errorIn, geminiError, replyError } from "./errors.ts";
import { serverEvents } from "./sse.ts";
import { isMedium, type Usage, usageOf } from "./usage.ts";

export interface RestRequest {
  /** POST where there is a body, else GET. */
  method?: string;
  /** Under the API version, and on Vertex AI under the project: `batches/abc`. Or a whole URL. */
  path: string;
  query?: Record<string, string | number | boolean | undefined>;
  headers?: Record<string, string>;
  /** Sent as JSON. */
  body?: unknown;
  /** Sent as it is, in place of `body`. */
  payload?: string | Uint8Array;
}

/** A request as a dry run prints it: media would flood the reader, and secrets stay out. */
function withoutMedia(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutMedia);
  if (!isRecord(value)) return value;
  if (isMedium(value) && typeof value.data === "string") {
    return { ...value, data: { $elided: `string, ${value.data.length} characters` } };
  }
  // An MCP server's headers hold its credentials.
  if (isRecord(value.headers) && typeof value.url === "string") {
    return {
      ...value,
      headers: Object.fromEntries(Object.keys(value.headers).map((name) => [name, "[redacted]"])),
    };
  }
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withoutMedia(item)]));
}

/** The way to the backend for one attempt. It signs requests, sends each once, and classifies failures. */
export class Transport {
  readonly backend: Backend;
  /** What this attempt has used so far. Replies that pass through `json` and `events` set it. */
  usage: Usage | undefined;
  private readonly runtime: Runtime;
  private readonly tokens: number;

  constructor(runtime: Runtime, backend: Backend, tokens = 0) {
    this.runtime = runtime;
    this.backend = backend;
    this.tokens = tokens;
  }

  /** The reply to a request that succeeded, with its body still to be read. */
  async send(request: RestRequest): Promise<HttpReply> {
    const { body, payload } = request;
    const method = request.method ?? (body === undefined && payload === undefined ? "GET" : "POST");
    const url = this.url(request);
    if (this.runtime.dryRun) {
      const shown = typeof payload === "string" ? tryParseJson(payload) : body;
      throw new DryRun({ method, url, body: withoutMedia(shown) });
    }
    const { credentials } = this.backend;
    const headers = async () => ({ ...request.headers, ...(await authHeaders(this.backend)) });
    const once = async () => {
      const reply = await send({ method, url, body, payload, headers }, this.runtime);
      if (reply.status >= 200 && reply.status < 300) return reply;
      const text = await reply.text();
      if (reply.status === 401 && credentials) throw apiError(reply.status, text);
      const error = replyError(text, {
        httpStatus: reply.status,
        headers: reply.headers,
        tokens: this.tokens,
      });
      const misplaced = request.path === "interactions" && lacksInteractions(this.backend);
      const refused = error.exit === Exit.usage || error.exit === Exit.notFound;
      throw misplaced && refused ? error.with({ hint: INTERACTIONS_LOCATIONS }) : error;
    };
    return credentials ? credentials.withFreshToken(once) : once();
  }

  /** The reply's JSON, taken on trust to be a `T`. An empty reply is `{}`. */
  async json<T>(request: RestRequest): Promise<T> {
    const text = await (await this.send(request)).text();
    try {
      return this.noted(JSON.parse(text || "{}"));
    } catch (cause) {
      throw unreadableReply(cause);
    }
  }

  /** The events of a streamed reply, each taken on trust to be a `T`. One that carries an error throws. */
  events<T>(request: RestRequest): AsyncGenerator<T>;
  async *events(request: RestRequest): AsyncGenerator<unknown> {
    for await (const event of serverEvents((await this.send(request)).chunks())) {
      const error = errorIn(event);
      if (error) throw geminiError(error, { tokens: this.tokens });
      yield this.noted(event);
    }
  }

  /** Takes the usage from a reply, and returns the reply. Streams report running totals, so the last wins. */
  noted<T>(reply: T): T {
    this.usage = usageOf(reply) ?? this.usage;
    return reply;
  }

  private url({ path, query = {} }: RestRequest): string {
    const { endpoint, apiVersion } = this.backend;
    const url = new URL(
      /^https?:/.test(path) ? path : `${endpoint}/${apiVersion}/${resourceName(this.backend, path)}`,
    );
    // An upload's URL comes from a reply, and our credentials go with the request.
    if (url.origin !== new URL(endpoint).origin) {
      throw new QuiverError({
        exit: Exit.failed,
        code: "FOREIGN_URL",
        message: `${endpoint} pointed to ${url.origin}, which is not sent our credentials`,
        hint: "If a proxy stands in for Google, have it rewrite the URLs in its replies.",
      });
    }
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined) url.searchParams.set(name, String(value));
    }
    return url.href;
  }
}

export function unreadableReply(cause: unknown): QuiverError {
  return new QuiverError({
    exit: Exit.failed,
    code: "UNREADABLE_REPLY",
    message: "the reply is not the JSON that Gemini sends",
    hint: "Check any proxy or sign-in page between you and Google, and the endpoint: gen-quota doctor",
    cause,
  });
}

/** A transport for a call that one model answers. After a fallback, that is not the model first asked for. */
export class ModelTransport extends Transport {
  readonly model: string;
  /** How many images came back, where that differs from the number reserved. */
  images: number | undefined;

  constructor(runtime: Runtime, backend: Backend, model: string, tokens: number) {
    super(runtime, backend, tokens);
    this.model = model;
  }

  /** The model's resource name: `${transport.modelName}:generateContent` is a path. */
  get modelName(): string {
    return modelName(this.backend, this.model);
  }
}
