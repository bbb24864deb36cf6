import type { Content, Part as WirePart } from "@google/genai";
import { type Part, type RequestSettings, unlessEmpty } from "./request.ts";

function wirePart(part: Part): WirePart {
  if ("text" in part) return part;
  return "data" in part ? { inlineData: part } : { fileData: { mimeType: part.mimeType, fileUri: part.uri } };
}

export function userContent(parts: Part[]): Content {
  return { role: "user", parts: parts.map(wirePart) };
}

/** The system instruction and tools, as generateContent, countTokens and a cache all take them. */
export function instructionsOf({ system, functions, search, urlContext, code }: RequestSettings) {
  const functionDeclarations = functions?.map(({ parameters, ...rest }) => ({
    ...rest,
    parametersJsonSchema: parameters,
  }));
  const tools = [
    functionDeclarations && { functionDeclarations },
    search && { googleSearch: {} },
    urlContext && { urlContext: {} },
    code && { codeExecution: {} },
  ];
  return {
    systemInstruction: system === undefined ? undefined : { parts: [{ text: system }] },
    tools: unlessEmpty(tools.filter(Boolean)),
  };
}

export function generateRequest(contents: Content[], settings: RequestSettings) {
  const { cache, schema, toolMode } = settings;
  return {
    contents,
    // A cache holds its own instruction and tools, and a request that names one may not add any.
    ...(cache === undefined ? instructionsOf(settings) : { cachedContent: cache }),
    toolConfig: toolMode && { functionCallingConfig: { mode: toolMode.toUpperCase() } },
    safetySettings: settings.safety?.map(({ category, threshold }) => ({
      category: `HARM_CATEGORY_${category.toUpperCase()}`,
      threshold: threshold.toUpperCase(),
    })),
    generationConfig: unlessEmpty({
      maxOutputTokens: settings.maxTokens,
      temperature: settings.temperature,
      topP: settings.topP,
      topK: settings.topK,
      seed: settings.seed,
      stopSequences: settings.stop,
      responseMimeType: schema && "application/json",
      responseJsonSchema: schema,
      thinkingConfig: unlessEmpty({
        thinkingLevel: settings.thinking?.toUpperCase(),
        thinkingBudget: settings.thinkingBudget,
        includeThoughts: settings.thoughts,
      }),
    }),
  };
}
