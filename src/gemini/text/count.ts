import type { ModalityTokenCount } from "@google/genai";
import { modelName } from "../client/backend.ts";
import type { Gemini } from "../client/gemini.ts";
import { instructionsOf, toolConfigOf, userContent } from "./adapters/generate-request.ts";
import type { Part, RequestSettings } from "./request.ts";

interface Counted {
  totalTokens?: number;
  promptTokensDetails?: ModalityTokenCount[];
}

export async function countTokens(gemini: Gemini, model: string, parts: Part[], settings: RequestSettings) {
  const name = modelName(gemini.backend, model);
  const request = { contents: [userContent(parts)], ...instructionsOf(settings) };
  // The Gemini API counts an instruction and tools only inside a whole request.
  const body =
    gemini.backend.kind === "vertex"
      ? request
      : { generateContentRequest: { model: name, ...request, toolConfig: toolConfigOf(settings, "gemini") } };
  const counted = await gemini.free((transport) =>
    transport.json<Counted>({ path: `${name}:countTokens`, body }),
  );
  const details = counted.promptTokensDetails?.map(({ modality = "text", tokenCount = 0 }) => [
    modality.toLowerCase(),
    tokenCount,
  ]);
  return { model, tokens: counted.totalTokens ?? 0, byModality: details && Object.fromEntries(details) };
}
