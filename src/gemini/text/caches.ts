import type { CachedContent } from "@google/genai";
import { notFoundError, type QuiverError, usageError } from "../../base/error.ts";
import { SECOND } from "../../base/time.ts";
import type { Runtime } from "../../state/runtime.ts";
import type { Gemini } from "../client/gemini.ts";
import type { RestRequest } from "../client/transport.ts";
import { estimateTokens, NO_USAGE } from "../client/usage.ts";
import { isGone } from "../shared/files/files.ts";
import { pages } from "../shared/files/pages.ts";
import { instructionsOf, toolConfigOf, userContent } from "./adapters/generate-request.ts";
import { cacheCosts, tokenHours } from "./cache-cost.ts";
import type { Part, RequestSettings } from "./request.ts";

export interface CacheRequest {
  model: string;
  parts: Part[];
  settings: RequestSettings;
  ttlMs: number;
  displayName: string | undefined;
}

/** A cache's resource name, from that or from its id. */
export function parseCacheName(text: string): string {
  if (/^[\w-]+$/.test(text)) return `cachedContents/${text}`;
  if (/^(projects\/[\w:-][\w.:-]*\/locations\/[\w-]+\/)?cachedContents\/[\w-]+$/.test(text)) return text;
  throw usageError(`${JSON.stringify(text)} is not a cache id`, "List the ids with: gen-text cache list");
}

const lastSegment = (name = "") => name.slice(name.lastIndexOf("/") + 1);
const ttlOf = (milliseconds: number) => `${milliseconds / SECOND}s`;

export function noSuchCache(name: string): QuiverError {
  return notFoundError(
    `there is no cache ${lastSegment(name)}; it may have expired`,
    "See what is left with gen-text cache list, or make another with gen-text cache create.",
  );
}

function cacheRecord({ name, displayName, model, usageMetadata, createTime, expireTime }: CachedContent) {
  return {
    id: lastSegment(name),
    name: displayName || undefined,
    model: lastSegment(model),
    tokens: usageMetadata?.totalTokenCount,
    createTime,
    expireTime,
  };
}

async function onCache(gemini: Gemini, request: RestRequest) {
  try {
    return cacheRecord(await gemini.free((transport) => transport.json<CachedContent>(request)));
  } catch (error) {
    throw isGone(error) ? noSuchCache(request.path) : error;
  }
}

/** Storage is billed by the hour, so a request that may have made one is never sent again. */
export async function createCache(
  gemini: Gemini,
  { model, parts, settings, ttlMs, displayName }: CacheRequest,
) {
  const held = {
    contents: parts.length > 0 ? [userContent(parts)] : undefined,
    ...instructionsOf(settings),
    toolConfig: toolConfigOf(settings, gemini.backend.kind),
  };
  const once = { what: "the cache", hint: "Look with: gen-text cache list" };
  const estimate = estimateTokens(held);
  const expect = { output: {}, tokenHours: tokenHours(estimate, ttlMs) };
  return gemini.call({ model, tokens: estimate, expect, once }, async (transport) => {
    const body = { model: transport.modelName, displayName, ttl: ttlOf(ttlMs), ...held };
    const cache = cacheRecord(await transport.json<CachedContent>({ path: "cachedContents", body }));
    const { tokens = estimate } = cache;
    transport.usage = { ...NO_USAGE, input: tokens, total: tokens };
    transport.billed.tokenHours = tokenHours(tokens, ttlMs);
    return { ...cache, ...cacheCosts(gemini, model, tokens, ttlMs) };
  });
}

export async function* listCaches(gemini: Gemini) {
  for await (const cache of pages<CachedContent>(gemini, "cachedContents", "cachedContents")) {
    yield cacheRecord(cache);
  }
}

/** Only the time that is added is charged for, and held against the caps. */
export async function extendCache({ dryRun }: Runtime, gemini: Gemini, name: string, ttlMs: number) {
  const request = { method: "PATCH", path: name, body: { ttl: ttlOf(ttlMs) } };
  if (dryRun) return onCache(gemini, request);
  const { model, tokens = 0, expireTime = "" } = await onCache(gemini, { path: name });
  const addedMs = ttlMs - Math.max(0, Date.parse(expireTime) - Date.now() || 0);
  if (addedMs <= 0) return { ...(await onCache(gemini, request)), cost: 0 };
  const expect = { output: {}, calls: 0, tokenHours: tokenHours(tokens, addedMs) };
  try {
    const cache = await gemini.call({ model, expect }, async (transport) => {
      const extended = await transport.json<CachedContent>(request);
      transport.usage = NO_USAGE;
      return cacheRecord(extended);
    });
    return { ...cache, cost: gemini.spending.total };
  } catch (error) {
    throw isGone(error) ? noSuchCache(name) : error;
  }
}

export async function deleteCache(gemini: Gemini, name: string) {
  await onCache(gemini, { method: "DELETE", path: name });
  return { id: lastSegment(name), deleted: true };
}

export async function cacheModel(gemini: Gemini, name: string): Promise<string> {
  return (await onCache(gemini, { path: name })).model;
}
