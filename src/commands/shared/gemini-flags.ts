import { option, repeatedOption, toggle } from "../../cli/parameter.ts";
import { decimal, duration, oneOf, parsed, text } from "../../cli/values.ts";
import { DEFAULT_MODELS, type ModelUse, parseModelId } from "../../gemini/client/models.ts";
import { parseSessionName } from "../../gemini/shared/sessions.ts";

export const modelId = parsed(parseModelId);
export const sessionName = parsed(parseSessionName);

/** Which service is called, and as whom. */
export const backendFlags = {
  backend: option("BACKEND", "The Gemini API with a key, or Vertex AI", oneOf("gemini", "vertex")),
  project: option("ID", "The Google Cloud project; implies --backend vertex", text),
  location: option("LOCATION", "The Vertex AI location (default global)", text),
};

/** For every command that calls Gemini. */
export const callFlags = {
  ...backendFlags,
  maxWait: option("DURATION", "How long a call may wait for limits and retries (default 120s)", duration),
  noWait: toggle("Exit 6 at once in place of waiting"),
};

/** For every command that spends money. */
export const paidFlags = {
  ...callFlags,
  maxCost: option(
    "AMOUNT",
    "The most that this run may spend, in US dollars; past it calls exit 9",
    decimal(),
  ),
};

/** For a command whose calls Google serves in tiers. */
export const tierFlags = {
  tier: option(
    "TIER",
    "flex is half price and may wait 15 minutes; priority is served first and costs 80% more",
    oneOf("flex", "standard", "priority"),
  ),
};

/** For a command that a model answers. */
export function modelFlags(use: ModelUse) {
  const { id, setting } = DEFAULT_MODELS[use];
  return {
    model: option("MODEL", `The model (default ${setting}, else ${id})`, modelId),
    fallbackModel: repeatedOption("MODEL", "A model to move on to when that one is limited or down", modelId),
    ...paidFlags,
  };
}
