import type { Medium, Vendor } from "./vendor.ts";

function block(part: { text: string } | Medium) {
  if ("text" in part) return { type: "input_text", text: part.text };
  const url = "url" in part ? part.url : `data:${part.mimeType};base64,${part.data}`;
  if (part.kind === "image") return { type: "input_image", image_url: url, detail: "auto" };
  return {
    type: "input_file",
    ...("url" in part ? { file_url: url } : { filename: "file.pdf", file_data: url }),
  };
}

export const OPENAI: Vendor = {
  name: "OpenAI",
  models: /^(gpt-|chatgpt-|codex-|o\d+(-|$))/,
  keys: ["OPENAI_API_KEY"],
  baseUrl: { setting: "OPENAI_BASE_URL", default: "https://api.openai.com/v1" },
  path: "/responses/input_tokens",
  headers(key, settings) {
    const [organization, project] = [settings.get("OPENAI_ORG_ID"), settings.get("OPENAI_PROJECT_ID")];
    return {
      authorization: `Bearer ${key}`,
      ...(organization && { "openai-organization": organization }),
      ...(project && { "openai-project": project }),
    };
  },
  body: (model, content, { system, functions }) => ({
    model,
    instructions: system,
    input: [{ role: "user", content: content.map(block) }],
    tools: functions?.map(({ name, description, parameters }) => ({
      type: "function",
      name,
      description,
      parameters: parameters ?? null,
      strict: false,
    })),
  }),
};
