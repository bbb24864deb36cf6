import { isRecord } from "../../base/json/json.ts";
import type { Backend } from "./backend.ts";
import { apiOf, withBody } from "./model-request.ts";
import type { Tier } from "./pricing/bill.ts";
import type { RestRequest } from "./transport.ts";

const VERTEX_HEADER = "x-vertex-ai-llm-shared-request-type";

/** Asks for a tier in a request that makes a model answer. Any other request is left as it is. */
export function withTier(request: RestRequest, tier: Tier | undefined, { kind }: Backend): RestRequest {
  const api = tier && apiOf(request);
  if (tier === undefined || api === undefined) return request;
  const headers =
    kind === "vertex" && tier !== "standard"
      ? { ...request.headers, [VERTEX_HEADER]: tier }
      : request.headers;
  if (kind === "vertex" && api === "generate") return { ...request, headers };
  const field = api === "interactions" ? "service_tier" : "serviceTier";
  return withBody({ ...request, headers }, (body) => ({ ...body, [field]: tier }));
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
