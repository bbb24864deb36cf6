import { isRecord, tryParseJson } from "../../../base/json/json.ts";
import { apiError } from "../../../google/api-error.ts";
import { Credentials } from "../../../google/credentials.ts";
import { send } from "../../../google/http.ts";
import { isTransient, withRetries } from "../../../google/retry.ts";
import type { Runtime } from "../../../state/runtime.ts";
import { isKnownPayload } from "../operations/operation-kinds.ts";

interface ClientRequest {
  method: string;
  headers: Headers;
  body?: string;
}

/**
 * The client fails a whole reply over one `Any` whose type it does not bundle. That holds for a location's
 * metadata, the details of a failed operation, and any kind of operation newer than the client.
 */
function withoutUnknownPayloads(key: string, value: unknown): unknown {
  if (key === "details" && Array.isArray(value)) return undefined;
  const type = isRecord(value) ? value["@type"] : undefined;
  return typeof type === "string" && !isKnownPayload(type) ? undefined : value;
}

/** The token of a page that holds nothing else. The client ends a list, silently, after ten of those. */
function emptyPageToken({ nextPageToken, ...rest }: Record<string, unknown>): string | undefined {
  const empty = Object.values(rest).every((items) => Array.isArray(items) && items.length === 0);
  return empty && typeof nextPageToken === "string" && nextPageToken ? nextPageToken : undefined;
}

/** Carries the admin client's requests with our endpoint, token, timeout and errors. Only reads are retried. */
export class Transport {
  /** The server's clock at its latest reply, in milliseconds since the epoch. */
  serverTime: number | undefined;
  private readonly runtime: Runtime;
  private readonly endpoint: string;
  private readonly credentials: Credentials;

  constructor(runtime: Runtime, endpoint: string) {
    this.runtime = runtime;
    this.endpoint = endpoint;
    this.credentials = new Credentials(runtime);
  }

  async fetch(clientUrl: string, request: ClientRequest): Promise<Response> {
    const { pathname, search } = new URL(clientUrl);
    const url = new URL(this.endpoint + pathname + search);
    for (;;) {
      const reply = await withRetries(
        () => this.credentials.withFreshToken(() => this.sendOnce(url.href, request)),
        (error) => request.method === "GET" && isTransient(error),
        this.runtime,
      );
      const pageToken = emptyPageToken(reply);
      if (pageToken === undefined) return new Response(JSON.stringify(reply, withoutUnknownPayloads));
      url.searchParams.set("pageToken", pageToken);
    }
  }

  private async sendOnce(url: string, { method, headers, body }: ClientRequest) {
    const reply = await send(
      {
        method,
        url,
        // The client writes an empty message as the JSON string "".
        body: body === undefined ? undefined : JSON.parse(body) || {},
        headers: async () => ({ ...Object.fromEntries(headers), ...(await this.credentials.headers()) }),
      },
      this.runtime,
    );
    this.serverTime = Date.parse(reply.headers.get("date") ?? "") || undefined;
    const text = await reply.text();
    const json = reply.status === 204 ? {} : tryParseJson(text);
    if (reply.status < 300 && isRecord(json)) return json;
    throw apiError(reply.status, text, reply.headers);
  }
}
