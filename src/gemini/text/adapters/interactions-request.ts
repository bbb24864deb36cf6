import type { Interactions } from "@google/genai";
import { unlessEmpty } from "../../shared/unless-empty.ts";
import { type Part, type RequestSettings, toolChoice } from "../request.ts";
import type { InteractionsHistory } from "./api-adapter.ts";

export function interactionContent(part: Part): Interactions.Content {
  if ("text" in part) return { type: "text", text: part.text };
  const { mimeType, ...source } = part;
  const [kind] = mimeType.split("/");
  const type = kind === "image" || kind === "audio" || kind === "video" ? kind : "document";
  return { type, mime_type: mimeType, ...source };
}

function toolsOf({ functions = [], search, urlContext, code }: RequestSettings): Interactions.Tool[] {
  const tools: Interactions.Tool[] = functions.map((declaration) => ({ type: "function", ...declaration }));
  if (search) tools.push({ type: "google_search" });
  if (urlContext) tools.push({ type: "url_context" });
  if (code) tools.push({ type: "code_execution" });
  return tools;
}

/** A stored interaction passes on only its conversation, so every request carries all the settings. */
export function interactionRequest(
  model: string,
  { store, ids, steps }: InteractionsHistory,
  settings: RequestSettings,
  stream: boolean,
) {
  const { schema } = settings;
  return {
    model,
    input: steps,
    previous_interaction_id: ids.at(-1),
    store,
    stream,
    system_instruction: settings.system,
    tools: unlessEmpty(toolsOf(settings)),
    response_format: schema && { type: "text", mime_type: "application/json", schema },
    safety_settings: settings.safety?.map(({ category, threshold }) => ({ type: category, threshold })),
    generation_config: unlessEmpty({
      max_output_tokens: settings.maxTokens,
      temperature: settings.temperature,
      top_p: settings.topP,
      seed: settings.seed,
      stop_sequences: settings.stop,
      thinking_level: settings.thinking,
      thinking_summaries: settings.thoughts ? "auto" : undefined,
      tool_choice: toolChoice(settings),
    }),
  } satisfies
    | Interactions.CreateModelInteractionParamsNonStreaming
    | Interactions.CreateModelInteractionParamsStreaming;
}
