import type { Gemini } from "../client/gemini.ts";
import { pages } from "../shared/files/pages.ts";

/** Vertex AI tells only the name and the launch stage. */
interface ListedModel {
  name: string;
  displayName?: string;
  inputTokenLimit?: number;
  outputTokenLimit?: number;
  thinking?: boolean;
  supportedGenerationMethods?: string[];
  launchStage?: string;
}

export async function* listModels(gemini: Gemini) {
  const { kind, endpoint, apiVersion } = gemini.backend;
  const models =
    kind === "vertex"
      ? pages<ListedModel>(gemini, `${endpoint}/${apiVersion}/publishers/google/models`, "publisherModels")
      : pages<ListedModel>(gemini, "models", "models");
  for await (const listed of models) {
    const { displayName, inputTokenLimit, outputTokenLimit, thinking, launchStage } = listed;
    const model = listed.name.replace(/^.*\//, "");
    const methods = listed.supportedGenerationMethods;
    yield { model, displayName, inputTokenLimit, outputTokenLimit, thinking, methods, launchStage };
  }
}
