import { isRecord, tryParseJson } from "../../base/json/json.ts";
import type { RestRequest } from "./transport.ts";

type Json = Record<string, unknown>;

/** Which API a request asks a model to answer through, if it asks one. */
export function apiOf({ path }: RestRequest): "interactions" | "generate" | undefined {
  if (/(^|\/)interactions$/.test(path)) return "interactions";
  return /:(streamG|g)enerateContent\b/.test(path) ? "generate" : undefined;
}

/** The request with its JSON changed, whether that is a body or, from the SDK, text. */
export function withBody(request: RestRequest, change: (body: Json) => Json): RestRequest {
  if (isRecord(request.body)) return { ...request, body: change(request.body) };
  const sent = typeof request.payload === "string" ? tryParseJson(request.payload) : undefined;
  return isRecord(sent) ? { ...request, payload: JSON.stringify(change(sent)) } : request;
}

/** Lowers a reply's limit to `tokens`. A continuation's limit must rise, so it is left as it is. */
export function withReplyLimit(request: RestRequest, tokens: number | undefined): RestRequest {
  const api = apiOf(request);
  if (tokens === undefined || api === undefined) return request;
  const [configField, limitField] =
    api === "interactions"
      ? ["generation_config", "max_output_tokens"]
      : ["generationConfig", "maxOutputTokens"];
  return withBody(request, (body) => {
    const config = isRecord(body[configField]) ? body[configField] : {};
    if (body.continuation_token || body.continuationToken || Number(config[limitField]) <= tokens)
      return body;
    return { ...body, [configField]: { ...config, [limitField]: tokens } };
  });
}
