import { isRecord } from "../../base/json/json.ts";

function records(value: unknown): Record<string, unknown>[] {
  return [value].flat().filter(isRecord);
}

/** The queries to Google Search that a reply or stream event shows. Each distinct one is charged for. */
export function searchQueries(reply: unknown): string[] {
  if (!isRecord(reply)) return [];
  const grounding = records([reply.candidates, reply.serverContent].flat()).flatMap(({ groundingMetadata }) =>
    records(groundingMetadata),
  );
  const calls = records([reply.steps, reply.step, reply.delta].flat())
    .filter(({ type }) => type === "google_search_call")
    .flatMap((call) => records(call.arguments));
  return [
    ...grounding.flatMap(({ webSearchQueries, imageSearchQueries }) => [
      webSearchQueries,
      imageSearchQueries,
    ]),
    ...calls.map(({ queries }) => queries),
  ]
    .flat()
    .filter((query) => typeof query === "string")
    .filter((query) => query !== "");
}

/** Interactions may count them for us, with those to Google Maps, which cost the same. */
export function countSearches(reply: Record<string, unknown>): number {
  const counted = records(reply.usage)
    .flatMap(({ grounding_tool_count }) => records(grounding_tool_count))
    .filter(({ type }) => type === "google_search" || type === "google_maps")
    .reduce((sum, { count }) => sum + (Number.isSafeInteger(count) ? Number(count) : 0), 0);
  return counted || new Set(searchQueries(reply)).size;
}
