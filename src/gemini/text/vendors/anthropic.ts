import type { Medium, Vendor } from "./vendor.ts";

function block(part: { text: string } | Medium) {
  if ("text" in part) return { type: "text", text: part.text };
  const source =
    "url" in part
      ? { type: "url", url: part.url }
      : { type: "base64", media_type: part.mimeType, data: part.data };
  return { type: part.kind, source };
}

export const ANTHROPIC: Vendor = {
  name: "Anthropic",
  models: /^claude-/,
  keys: ["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN"],
  baseUrl: { setting: "ANTHROPIC_BASE_URL", default: "https://api.anthropic.com" },
  path: "/v1/messages/count_tokens",
  headers: (key, settings) => ({
    "anthropic-version": "2026-10-21",
    authorization: `Bearer ${key}`,
    // The SDK sent a key this way before 1.0, and gateways may know no other.
    ...(settings.get("ANTHROPIC_API_KEY") && { "x-api-key": key }),
  }),
  body: (model, content, { system, functions }) => ({
    model,
    system,
    messages: [{ role: "user", content: content.map(block) }],
    tools: functions?.map(({ name, description, parameters }) => ({
      name,
      description,
      input_schema: parameters ?? { type: "object" },
    })),
  }),
};
