import { isRecord, tryParseJson } from "../../base/json/json.ts";
import type { Backend } from "./backend.ts";
import type { Tier } from "./pricing/bill.ts";

const VERTEX_HEADER = "x-vertex-ai-llm-shared-request-type";

interface TierableRequest {
  path: string;
  headers?: Record<string, string>;
  body?: unknown;
  payload?: string | Uint8Array;
}

/** Asks for a tier in a request that makes a model answer. Any other request is left as it is. */
export function withTier<R extends TierableRequest>(request: R, tier: Tier | undefined, backend: Backend): R {
  const isInteraction = /(^|\/)interactions$/.test(request.path);
  if (tier === undefined || !(isInteraction || /:(streamG|g)enerateContent\b/.test(request.path)))
    return request;
  const onVertex = backend.kind === "vertex";
  const headers =
    onVertex && tier !== "standard" ? { ...request.headers, [VERTEX_HEADER]: tier } : request.headers;
  if (onVertex && !isInteraction) return { ...request, headers };
  const field = { [isInteraction ? "service_tier" : "serviceTier"]: tier };
  if (isRecord(request.body)) return { ...request, headers, body: { ...request.body, ...field } };
  const sent = typeof request.payload === "string" ? tryParseJson(request.payload) : undefined;
  return isRecord(sent) ? { ...request, headers, payload: JSON.stringify({ ...sent, ...field }) } : request;
}

/** The tier that a reply, stream event or interaction says it was served in. */
export function tierOf(reply: unknown): Tier | undefined {
  if (!isRecord(reply)) return undefined;
  const { serviceTier, trafficType } = isRecord(reply.usageMetadata) ? reply.usageMetadata : reply;
  const named = reply.service_tier ?? serviceTier ?? trafficType;
  if (typeof named !== "string" || /unspecified/i.test(named)) return tierOf(reply.interaction);
  if (/flex/i.test(named)) return "flex";
  return /priority/i.test(named) ? "priority" : "standard";
}
