import type { Interactions } from "@google/genai";
import { unlessEmpty } from "../../shared/unless-empty.ts";
import { type RequestSettings, toolChoice } from "../request.ts";
import type { InteractionsHistory } from "./api-adapter.ts";

function toolsOf(settings: RequestSettings): Interactions.Tool[] {
  const { functions = [], search, urlContext, code, maps, fileSearch, mcp = [] } = settings;
  const tools: Interactions.Tool[] = functions.map((declaration) => ({ type: "function", ...declaration }));
  if (search) tools.push({ type: "google_search" });
  if (urlContext) tools.push({ type: "url_context" });
  if (code) tools.push({ type: "code_execution" });
  if (maps) tools.push({ type: "google_maps", ...maps });
  if (fileSearch) tools.push({ type: "file_search", file_search_store_names: fileSearch });
  for (const server of mcp) tools.push({ type: "mcp_server", ...server });
  return tools;
}

/** A stored interaction passes on only its conversation, so every request carries all the settings. */
export function interactionRequest(
  model: string,
  { store, ids, steps, parent, cut }: InteractionsHistory,
  settings: RequestSettings,
  stream: boolean,
) {
  const { schema } = settings;
  return {
    model,
    // A stored reply goes on from its id and its token. Any other needs its input again, and never its own text.
    input: cut?.id ? undefined : steps,
    previous_interaction_id: cut?.id ?? ids.at(-1) ?? parent,
    continuation_token: cut?.token,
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
